"""Parses XML into elements that keep their line numbers. It expands and fetches nothing."""

import re
from dataclasses import dataclass, field
from typing import NoReturn

from resamp.core.errors import InputError
from resamp.data.sources import decode

_ROOT = re.compile(rb"<(?:!DOCTYPE\s+)?opsa-mef[\s>/\[]")
_HEAD_BYTES = 2**16  # room for a licence before the root
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\A\s*<\?xml\s[^>]*encoding\s*=\s*["'](?!utf)([\w-]+)""", re.IGNORECASE)
_ENTITY = re.compile(r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|&(\w[\w.-]*);", re.DOTALL)
_PREDEFINED = ("amp", "lt", "gt", "quot", "apos")


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.file}, line {self.line}: {problem}")

    def attribute(self, name: str) -> str:
        if not (value := self.attributes.get(name, "").strip()):
            self.refuse(f'<{self.tag}> needs the attribute "{name}".')
        return value


def holds_fault_tree(content: bytes) -> bool:
    """Whether the file is XML whose root is <opsa-mef>, in UTF-8, UTF-16 or a code page."""
    head = content[:_HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head.startswith(b"<") and bool(_ROOT.search(head))


def read_elements(content: bytes, file: str) -> Element:
    """Parse an Open-PSA file, and give its root element. Only a <label> may hold text."""
    from xml.parsers import expat  # late, since every file is asked whether it holds a tree

    stated = _ENCODING.match(content)
    text = decode(content, file, stated[1].decode() if stated else None)
    # The text is decoded already, and an editor may have put a blank line before the declaration.
    text = _DECLARATION.sub(lambda found: re.sub(r"[^\r\n]", "", found[0]), text)
    parser = expat.ParserCreate()
    opened = [Element("", {}, file, 1)]

    def refuse(problem: str, line: int | None = None) -> NoReturn:
        Element("", {}, file, line or parser.CurrentLineNumber).refuse(problem)

    def refuse_entity(name: str, line: int | None = None) -> NoReturn:
        refuse(f'the entity "{name}" is not expanded. Write its text in its place.', line)

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, file, parser.CurrentLineNumber)
        opened[-1].children.append(element)
        opened.append(element)

    def characters(data: str) -> None:
        if not data.isspace() and opened[-1].tag != "label":
            refuse(f'<{opened[-1].tag}> holds the text "{data.strip()[:40]}", and takes none.')

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = lambda name, *_: refuse_entity(name)
    for found in _ENTITY.finditer(text):  # expat skips those that an outside DTD might define
        if found[1] and found[1] not in _PREDEFINED:
            refuse_entity(found[1], text.count("\n", 0, found.start()) + 1)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        refuse(f"this is not well-formed XML: {expat.ErrorString(error.code)}.", error.lineno)
    return opened[0].children[0]
