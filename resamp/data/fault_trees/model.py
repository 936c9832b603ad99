"""The definitions in Open-PSA files, by name, with every reference to them resolved.

A public name stands alone. A private one has its fault tree's and components' names before it, as
in plant.pumps.seal. References are rewritten to these names.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from resamp.core.errors import did_you_mean
from resamp.core.wording import listed
from resamp.data.fault_trees.elements import Element, read_elements
from resamp.data.fault_trees.grammar import EVENTS, number_in, require_grammar, truth_in

_CONTAINERS = ("define-fault-tree", "define-component")


class Group(NamedTuple):
    """A common-cause group: events that fail together in a share `beta` of their `probability`."""

    members: tuple[str, ...]
    probability: Element
    beta: Element


@dataclass
class Model:
    """The gates, events, parameters and common-cause groups that Open-PSA files define."""

    gates: dict[str, Element] = field(default_factory=dict)  # each gate's formula
    houses: dict[str, bool] = field(default_factory=dict)
    # The definition of each basic event or, if it has none, its first mention.
    events: dict[str, Element] = field(default_factory=dict)
    parameters: dict[str, Element] = field(default_factory=dict)  # their definitions
    groups: dict[str, Group] = field(default_factory=dict)
    used_gates: set[str] = field(default_factory=set)

    @property
    def tops(self) -> list[str]:
        return [name for name in self.gates if name not in self.used_gates]

    def below(self, formula: Element) -> list[Element]:
        """A formula's arguments. A reference to a gate has one: that gate's formula."""
        return (
            [self.gates[formula.attributes["name"]]] if formula.tag == "gate" else formula.children
        )


def read_model(files: Mapping[str, bytes]) -> Model:
    """The one model that these files hold between them."""
    reader = _Reader()
    for file, content in files.items():
        root = read_elements(content, file)
        require_grammar(root)
        reader.define_all(root)
    reader.resolve_all()
    _require_no_loop(reader.model)
    return reader.model


class _Reader:
    def __init__(self) -> None:
        self.model = Model()
        # Events of all kinds share one space of names, and parameters have another.
        self.defined: dict[tuple[bool, str], Element] = {}
        self.paths: dict[tuple[bool, str], str] = {}  # a full path -> the name that it goes by
        self.scopes: list[tuple[Element, str]] = []  # each definition, and its container's path

    def define_all(self, root: Element) -> None:
        pending = [(child, "", "public") for child in reversed(root.children)]
        while pending:
            element, path, role = pending.pop()
            role = element.attributes.get("role", role)
            if role not in ("public", "private"):
                element.refuse(f'the role is "{role}", and must be public or private.')
            if element.tag in _CONTAINERS:
                path += element.attribute("name") + "."
            if element.tag in (*_CONTAINERS, "model-data"):
                pending += [(child, path, role) for child in reversed(element.children)]
            else:
                self.define(element, path, role == "private")

    def define(self, element: Element, path: str, is_private: bool) -> None:
        short, is_parameter = element.attribute("name"), element.tag == "define-parameter"
        name = path + short if is_private else short
        self.scopes.append((element, path))
        if element.tag == "define-CCF-group":
            return
        if (first := self.defined.setdefault((is_parameter, name), element)) is not element:
            where = f"line {first.line}" + (
                f" of {first.file}" if first.file != element.file else ""
            )
            element.refuse(f'"{name}" is defined already, on {where}. Remove or rename one.')
        self.paths[is_parameter, path + short] = name
        if is_parameter:
            self.model.parameters[name] = element
        elif element.tag == "define-gate":
            self.model.gates[name] = element.children[0]
        elif element.tag == "define-house-event":
            self.model.houses[name] = any(map(truth_in, element.children))  # false by default
        else:
            self.model.events[name] = element

    def resolve_all(self) -> None:
        for definition, path in self.scopes:
            for element in _descendants(definition):
                if element.tag in (*EVENTS, "event", "parameter"):
                    self.resolve(element, path)
                elif element.tag in ("float", "int"):
                    number_in(element, whole=element.tag == "int")
                elif element.tag in ("constant", "bool"):
                    truth_in(element)
            for element in _descendants(definition):
                if element.tag == "atleast":
                    _require_vote(element)
        for definition, _ in self.scopes:
            if definition.tag == "define-CCF-group":
                self.define_group(definition)

    def resolve(self, reference: Element, path: str) -> None:
        """Rewrite a reference with the full name and the kind of what it refers to."""
        written, is_parameter = reference.attribute("name"), reference.tag == "parameter"
        name = self.paths.get((is_parameter, path + written), written)
        if (is_parameter, name) not in self.defined:
            name = self.paths.get((is_parameter, written), written)
        stated = reference.attributes.get("type", reference.tag)
        definition = self.defined.get((is_parameter, name))
        kind = definition.tag.removeprefix("define-") if definition else "basic-event"
        if stated not in (kind, "event"):
            if definition:
                reference.refuse(f'"{name}" is a {kind}, and is used here as a {stated}.')
            known = (
                name for (of_parameters, name) in self.defined if of_parameters == is_parameter
            )
            hint = did_you_mean(name, known) or "Define it, or list the file that does."
            reference.refuse(f'there is no {stated} "{name}". {hint}')
        reference.tag, reference.attributes["name"] = kind, name
        if kind == "gate":
            self.model.used_gates.add(name)
        elif kind == "basic-event":  # which need not be defined
            self.model.events.setdefault(name, reference)

    def define_group(self, definition: Element) -> None:
        name, groups = definition.attribute("name"), self.model.groups
        parts = {child.tag.removesuffix("s"): child for child in definition.children}
        if len(parts) != 3:
            definition.refuse("a group needs <members>, a <distribution> and a <factor>.")
        if name in groups or name in self.model.events:
            definition.refuse(f'another group or a basic event is named "{name}". Rename one.')
        members: list[str] = []
        for member in parts["member"].children:
            own = member.attributes["name"]
            if own in members or any(own in group.members for group in groups.values()):
                member.refuse(f'"{own}" is a member of a common-cause group already.')
            if self.model.events[own].children:
                member.refuse(
                    f'"{own}" takes its probability from this group, and has another on line '
                    f"{self.model.events[own].line}. Remove that one."
                )
            members.append(own)
        factor = parts["factor"] if parts["factor"].tag == "factor" else parts["factor"].children[0]
        if "level" in factor.attributes and number_in(factor, "level", whole=True) != len(members):
            factor.refuse(f"the level of a beta factor is the number of members, {len(members)}.")
        groups[name] = Group(tuple(members), parts["distribution"].children[0], factor.children[0])


def _descendants(element: Element) -> Iterator[Element]:
    pending = element.children[::-1]
    while pending:
        yield (child := pending.pop())
        pending += reversed(child.children)


def _require_vote(vote: Element) -> None:
    least, count = number_in(vote, "min", whole=True), len(vote.children)
    if not 1 <= least <= count:
        vote.refuse(f"the min of <atleast> is {least:g}, and must be from 1 to its {count} events.")
    seen = set()
    for child in vote.children:
        if (name := child.attributes.get("name")) and name in seen:
            child.refuse(f'"{name}" is in this <atleast> twice, and would have two votes.')
        seen.add(name)


def _require_no_loop(model: Model) -> None:
    done: set[Element] = set()
    path: dict[Element, None] = {}
    pending = [(formula, False) for formula in model.gates.values()]
    while pending:
        formula, is_leaving = pending.pop()
        if is_leaving:
            done.add(path.popitem()[0])
        elif formula in path:
            loop = list(path)[list(path).index(formula) :]
            names = [each.attributes["name"] for each in loop if each.tag == "gate"]
            loop[-1].refuse(f"the gates form a loop: {listed([names[-1], *names], 12, ' -> ')}.")
        elif formula not in done:
            path[formula] = None
            pending += [(formula, True), *((each, False) for each in model.below(formula))]
