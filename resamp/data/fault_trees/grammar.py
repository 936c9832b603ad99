"""The part of the Model Exchange Format that is read. Anything else is refused by name and line."""

import math
from typing import NamedTuple

from resamp.core.wording import listed
from resamp.data.fault_trees.elements import Element

GATES = ("and", "or", "not", "xor", "atleast")
EVENTS = ("gate", "basic-event", "house-event")
NOTES = ("label", "attributes")  # for people and other tools
_FORMULAS = (*GATES, *EVENTS, "event", "constant")
_EXPRESSIONS = ("float", "int", "bool", "parameter", "system-mission-time", "exponential")
_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_IN_TREE = ("define-gate", *_DATA, "define-CCF-group", "define-component")


class _Rule(NamedTuple):
    attributes: str = ""
    children: tuple[str, ...] = ()
    fewest: int = 0
    most: float = math.inf


_RULES = {
    "opsa-mef": _Rule("name", ("define-fault-tree", "model-data", "define-CCF-group")),
    "define-fault-tree": _Rule("name", _IN_TREE),
    "define-component": _Rule("name role", _IN_TREE),
    "model-data": _Rule("", _DATA),
    "define-gate": _Rule("name role", _FORMULAS, 1, 1),
    "define-basic-event": _Rule("name role", _EXPRESSIONS, 0, 1),
    "define-house-event": _Rule("name role", ("constant",), 0, 1),
    "define-parameter": _Rule("name role unit", _EXPRESSIONS, 1, 1),
    "define-CCF-group": _Rule("name model", ("members", "distribution", "factors", "factor"), 3, 3),
    "members": _Rule("", ("basic-event",), 2),
    "distribution": _Rule("", _EXPRESSIONS, 1, 1),
    "factors": _Rule("", ("factor",), 1, 1),
    "factor": _Rule("level", _EXPRESSIONS, 1, 1),
    **dict.fromkeys(("and", "or", "xor"), _Rule("", _FORMULAS, 1)),
    "not": _Rule("", _FORMULAS, 1, 1),
    "atleast": _Rule("min", _FORMULAS, 1),
    **dict.fromkeys(EVENTS, _Rule("name")),
    "event": _Rule("name type"),
    **dict.fromkeys(("constant", "float", "int", "bool"), _Rule("value")),
    "parameter": _Rule("name unit"),
    "system-mission-time": _Rule("unit"),
    "exponential": _Rule("", _EXPRESSIONS, 2, 2),
}


def require_grammar(root: Element) -> None:
    """Refuse any element that is not read, and remove the labels and attributes."""
    if root.tag != "opsa-mef":
        root.refuse(f"an Open-PSA file starts with <opsa-mef>, and this has <{root.tag}>.")
    pending = [root]
    while pending:
        element = pending.pop()
        if element.children:
            element.children = [child for child in element.children if child.tag not in NOTES]
        _require_rule(element, _RULES[element.tag])
        pending += reversed(element.children)


def _require_rule(element: Element, rule: _Rule) -> None:
    tag, count = element.tag, len(element.children)
    for name in element.attributes:
        if name not in rule.attributes.split() and not name.startswith(("xml", "xsi:")):
            element.refuse(f'<{tag}> has no attribute "{name}".')
    if tag == "define-CCF-group" and (model := element.attribute("model")) != "beta-factor":
        element.refuse(f'the common-cause model "{model}" is not read; only beta-factor is.')
    for child in element.children:
        if child.tag not in rule.children:
            choices = listed((f"<{each}>" for each in rule.children), 12, last=" or ")
            child.refuse(f"<{child.tag}> is not read. <{tag}> may hold {choices or 'nothing'}.")
    if not rule.fewest <= count <= rule.most:
        wanted = f"at least {rule.fewest}" if count < rule.fewest else f"at most {rule.most}"
        wanted = str(rule.most) if rule.fewest == rule.most else wanted
        element.refuse(f"<{tag}> holds {count} elements, and takes {wanted}.")


def number_in(element: Element, attribute: str = "value", *, whole: bool = False) -> float:
    text = element.attribute(attribute)
    try:
        value = float(text) if "_" not in text else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (whole and not value.is_integer()):
        wanted = "a whole number" if whole else "a number such as 0.001 or 1e-3"
        element.refuse(f'the {attribute} of <{element.tag}> is "{text}", and must be {wanted}.')
    return value


def truth_in(element: Element) -> bool:
    text = element.attribute("value")
    if text.lower() not in ("true", "false", "1", "0"):
        element.refuse(f'the value of <{element.tag}> is "{text}", and must be true or false.')
    return text.lower() in ("true", "1")
