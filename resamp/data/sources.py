"""A file's bytes and its text, however it was compressed and encoded."""

import codecs
import hashlib
import io
import re
import stat
import sys
import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from typing import IO, Any, TextIO, TypeVar, cast

from resamp.core.errors import InputError, did_you_mean
from resamp.core.limits import MAX_DATA_BYTES, MAX_EXPANSION, SMALL_ARCHIVE_BYTES, size_in_words
from resamp.data.background import started

STDIN = "-"
_CHUNK = 2**20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp932 gbk cp949 big5 cp850"
_piped: dict[tuple[int, int], bytes] = {}  # what each pipe gave, since it can be read only once
_remembered: ContextVar[dict[Hashable, Any] | None] = ContextVar("remembered", default=None)
T = TypeVar("T")


def read_bytes(folder: Path, name: str, digests: dict[str, str] | None = None) -> bytes:
    """The content of the file `name`, or of standard input for "-", with any gzip undone.

    The SHA-256 of the file as it is stored is added to `digests`.
    """
    content = read_limited(folder, name, MAX_DATA_BYTES)
    begin = started if len(content) > _CHUNK else cache
    digest = once(content, "digest", lambda: begin(lambda: hashlib.sha256(content).hexdigest()))
    if digests is not None:
        digests[name] = digest()
    if content.startswith(b"\x1f\x8b"):
        return once(content, "unpacked", lambda: _gunzip(content, name))
    return content


def once(content: bytes, purpose: Hashable, make: Callable[[], T]) -> T:
    """What `make` gives for a file's content, which is worked out only once in a run."""
    # The content is kept too, so that no other can take its id.
    return _recalled((id(content), purpose), lambda: (content, make()))[1]


def _recalled(key: Hashable, make: Callable[[], T]) -> T:
    if (known := _remembered.get()) is None:
        return make()
    if key not in known:
        known[key] = make()
    return cast(T, known[key])


def shown_name(name: str) -> str:
    return "standard input" if name == STDIN else name


def read_limited(folder: Path, name: str, limit: int) -> bytes:
    """The bytes of a file, a pipe or standard input, as they are, if there are at most `limit`."""
    if name == STDIN:
        return _read_stdin(sys.stdin, limit)
    try:
        path = folder / (Path(name).expanduser() if name.startswith("~/") else name)
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            _require_size(status.st_size, limit, name)
            version = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
            return _recalled((path.absolute(), version), path.read_bytes)
        if not stat.S_ISFIFO(status.st_mode):
            kind = "folder" if stat.S_ISDIR(status.st_mode) else "device"
            raise InputError(f"{name} is a {kind}. Name a file.")
        pipe = status.st_dev, status.st_ino
        if pipe not in _piped:
            with path.open("rb") as stream:
                _piped[pipe] = _read_stream(stream, limit, name)
        _require_size(len(_piped[pipe]), limit, name)
        return _piped[pipe]
    except FileNotFoundError:
        raise InputError(f'there is no file "{name}"{_where_looked(path)}') from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}.") from None


@contextmanager
def reading_each_file_once() -> Iterator[None]:
    """Within this block each file or named pipe is read once. After it, they are read afresh."""
    token = _remembered.set({})
    try:
        yield
    finally:
        _remembered.reset(token)
        _piped.clear()


def _where_looked(path: Path) -> str:
    try:
        hint = did_you_mean(path.name, sorted(entry.name for entry in path.parent.iterdir()))
    except OSError:
        hint = ""
    return f" (looked in {path.parent.absolute()}). {hint}".rstrip()


@lru_cache(maxsize=1)  # it can be read only once
def _read_stdin(stream: TextIO | None, limit: int) -> bytes:
    if stream is None or stream.isatty():
        raise InputError('"-" stands for standard input, but nothing is piped in.')
    return _read_stream(stream.buffer, limit, shown_name(STDIN))


def _read_stream(stream: IO[bytes], limit: int, name: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        _require_size(content.tell(), limit, name)
    return content.getvalue()


def _require_size(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise InputError(
            f"{name} is larger than the size limit of {size_in_words(limit)}. Use a part of it."
        )


def require_expansion(packed: int, unpacked: int, name: str) -> None:
    """Refuse compressed content that swells far beyond what measurements do."""
    _require_size(unpacked, MAX_DATA_BYTES, f"{name}, once decompressed,")
    if unpacked > max(SMALL_ARCHIVE_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{name} decompresses to over {size_in_words(SMALL_ARCHIVE_BYTES)} and over "
            f"{MAX_EXPANSION} times its size, which is the limit. If it is sound, save it as "
            "plain CSV."
        )


def _gunzip(packed: bytes, name: str) -> bytes:
    import gzip

    stated = int.from_bytes(packed[-4:], "little")  # the trailer's size, modulo 2^32 (RFC 1952)
    if stated < 1032 * len(packed):  # deflate can do no better, so more means a cut file
        _require_size(stated, MAX_DATA_BYTES, f"{name} is cut short or, once decompressed,")
    source, content = io.BytesIO(packed), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=source) as stream:
            while chunk := stream.read(_CHUNK):
                content.write(chunk)
                require_expansion(source.tell(), content.tell(), name)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file ({error}). Copy it again.") from None
    return content.getvalue()


def decode(
    content: bytes, name: str, encoding: str | None = None, expected: Iterable[str] = ()
) -> str:
    """The text, with no byte-order mark. Words `expected` in it help to tell its code page."""
    encoding = encoding or _unicode_form(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f'there is no text encoding "{encoding}". Try utf-8, utf-16 or cp1252.', ("encoding",)
        ) from None
    except ValueError as error:
        if encoding:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, line {line}: this is not {encoding} text. Save the file as UTF-8, or "
                'give the right "encoding".'
            ) from None
        text = _decode_legacy(content.removeprefix(codecs.BOM_UTF8), expected)
    if text.count("\0", 0, 4096) > 3 or re.search("[\x01-\x06]", text[:4096]):
        raise InputError(f"{name} is not a text file. Save it as CSV, JSON, xlsx or ods.")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def as_utf8(content: bytes, name: str, encoding: str | None, expected: Iterable[str]) -> bytes:
    """The same text in UTF-8, with no copy of a large file that is so already."""
    if len(content) > _CHUNK and not (encoding or _unicode_form(content)) and _is_utf8(content):
        decode(content[:4096], name)
        return content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    return decode(content, name, encoding, expected).encode(errors="replace")


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _CHUNK):
            decoder.decode(content[start : start + _CHUNK], start + _CHUNK >= len(content))
    except UnicodeError:
        return False
    return True


def _unicode_form(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 8 * min(even, odd):  # UTF-16 with no mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(content: bytes, expected: Iterable[str]) -> str:
    """Decode by a guessed code page. All have the same digits, so only names can be garbled."""
    words = [word.casefold() for word in expected if not word.isascii()]
    for encoding in ["utf-8", *_CODE_PAGES.split(), "mac-roman"] if words else ():
        text = content.decode(encoding, "replace")
        if any(word in text.casefold() for word in words):
            return text
    text = content[: 2**20].decode(errors="replace")
    if len(text) - len(text.encode("ascii", "ignore")) > 4 * text.count("\ufffd") > 0:
        return content.decode(errors="replace")  # UTF-8, but for a stray byte
    if run := re.search(rb"[\x80-\xff]{3}", content):  # not a Western language
        from charset_normalizer import from_bytes

        start = content.rfind(b"\n", 0, run.start()) + 1
        sample = content[start : content.find(b"\n", start + 2**16) + 1 or None]
        if guess := from_bytes(sample, cp_isolation=["utf_8", *_CODE_PAGES.split()]).best():
            return content.decode(guess.encoding, "replace")
    return content.decode("cp1252", "replace")
