"""A tree's basic events as formulas of inputs: the spec's own, and a Bernoulli for each chance."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from resamp.core.arrays import is_binary
from resamp.core.codes import Code
from resamp.core.distributions import Discrete
from resamp.core.errors import InputError, Key, Notice, did_you_mean
from resamp.core.inputs import Input
from resamp.core.wording import listed
from resamp.data.cells.durations import NANOSECONDS, time_unit
from resamp.data.fault_trees.elements import Element
from resamp.data.fault_trees.expressions import Expressions
from resamp.data.fault_trees.model import Group, Model
from resamp.models.job import Job
from resamp.systems.formula.tree import Draw, Node

_Chance = float | Input  # a known probability, or the input that tells of it
_HOURS_IN_YEAR = 8760


def gate(function: str, *arguments: Node, rank: int = 0) -> Node:
    node = Node(function, arguments, rank=rank)
    _ = node.draws  # cached from the leaves up, so that no later call recurses deeply
    return node


class BasicEvents:
    """Makes each basic event's node when it is first asked for."""

    def __init__(self, model: Model, job: Job) -> None:
        assert job.spec.fault_tree is not None
        self.model, self.job, self.given = model, job, job.spec.fault_tree
        self.expressions = Expressions(model, self._time_in_file, self.given.values)
        self.group_of = {m: name for name, group in model.groups.items() for m in group.members}
        # The independent events, by name: a member failing alone, and its group all together.
        self.independent: dict[str, Node] = {}
        self.inputs: dict[str, Input] = {}
        self.notices: list[Notice] = []
        self._uses = Counter[str]()
        self._nodes: dict[str, Node] = {}

    def node(self, name: str) -> Node:
        if name not in self._nodes:
            if name in self.group_of:
                self._nodes[name] = self._member(name, self.group_of[name])
            else:
                self._nodes[name] = self._event(name, [self._chance(name)], self._scale(name))
        return self._nodes[name]

    def _member(self, name: str, of_group: str) -> Node:
        """The failure of one member of a common-cause group.

        By the beta-factor model, it fails alone with (1 - β)Q, and with all others with βQ.
        """
        group = self.model.groups[of_group]
        beta = self.expressions.probability(group.beta, f"the beta factor of {of_group}")
        scale = self._scale(of_group)
        if of_group not in self.independent:
            chances = [self._chance(member) for member in group.members]
            self._event(of_group, chances, beta * scale)
            self.notices += _unequal_members(of_group, group, chances)
        alone = self._event(name, [self._chance(name)], (1 - beta) * scale * self._scale(name))
        return gate("or", alone, self.independent[of_group])

    def _scale(self, name: str) -> float:
        return self.given.scale.get(name, 1.0)

    def _chance(self, name: str) -> _Chance:
        for own in (name, self.group_of.get(name, name)):
            if own in self.job.inputs:
                return self.job.inputs[own]
            if own in self.given.values:
                return float(self.given.values[own])
        what, definition = f"the probability of {name}", self.model.events[name]
        if name in self.group_of:
            group = self.model.groups[self.group_of[name]]
            return self.expressions.probability(group.probability, what)
        if not definition.children:
            known = [*self.model.gates, *(n for n, e in self.model.events.items() if e.children)]
            hint = "" if definition.tag.startswith("define") else did_you_mean(name, known)
            definition.refuse(
                f'the basic event "{name}" has no probability. '
                + (hint or "Give it one, list the file that does, or add an input of its name.")
            )
        return self.expressions.probability(definition.children[0], what)

    def _event(self, name: str, chances: list[_Chance], factor: float) -> Node:
        """An event whose probability is `factor` times the mean of these chances."""
        known = [each for each in chances if isinstance(each, float)]
        if len(known) == len(chances):
            node = self._bernoulli(name, min(factor * sum(known) / len(known), 1.0))
        elif factor > 1:
            raise InputError(
                f"the probability of {name} comes from an input, so it can only be scaled down. "
                f"Use a factor under 1, or write a variant with other inputs.{name}.",
                ("fault_tree", "scale", name),
            )
        else:
            node = self._one_of(name, chances)
            if factor < 1:
                node = gate("and", node, self._bernoulli(f"{name} (share)", factor))
        self.independent[name] = node
        return node

    def _one_of(self, name: str, chances: list[_Chance]) -> Node:
        """An event with one of these chances, picked at random."""
        picked, among = None, 0
        for number, (chance, count) in enumerate(Counter(chances).items()):
            among += count
            if isinstance(chance, Input):
                node = self._failure(chance)
            else:
                node = self._bernoulli(f"{name} (member {number})", chance)
            if picked is not None:
                pick = self._bernoulli(f"{name} (pick {number})", count / among)
                node = gate("or", gate("and", pick, node), gate("and", gate("not", pick), picked))
            picked = node
        assert picked is not None
        return picked

    def _bernoulli(self, name: str, chance: float) -> Node:
        self.inputs[name] = Input(name, distribution=Discrete([0, 1], [1 - chance, chance]))
        return Node("draw", draw=Draw(name))

    def _failure(self, given: Input) -> Node:
        """The failure of one more part like those of this input."""
        name = given.name
        draw = Node("draw", draw=Draw(name, self._uses[name]))
        self._uses[name] += 1
        if is_pass_or_fail(given):
            if name not in self.inputs:
                self.inputs[name] = replace(given, unit=None)
                self.notices += _mostly_failing(given)
            return gate("not", draw)
        time = self._mission_time(f"{name} is a life, which fails if it ends by then")
        if name not in self.inputs:
            self.inputs[name] = given
            self.notices += _like_chances(given, time)
        return gate("<=", draw, Node("constant", value=time))

    def _mission_time(self, reason: str) -> float:
        if self.given.mission_time is None:
            key: Key = ("fault_tree", "mission_time")
            remedy = "For a year in hours, add --set fault_tree.mission_time=8760."
            raise InputError(f"this is needed, since {reason}. {remedy}", key)
        return self.given.mission_time

    def _time_in_file(self, mention: Element) -> float:
        """The mission time in the file's unit, if the spec's is known."""
        time = self._mission_time(f"line {mention.line} of {mention.file} uses it")
        hours = time * NANOSECONDS[time_unit(self.job.unit or "") or "h"] / NANOSECONDS["h"]
        return hours / _HOURS_IN_YEAR if mention.attributes.get("unit") == "years" else hours


def is_pass_or_fail(given: Input) -> bool:
    """Whether an input is 1 where its part works and 0 where it fails, and so no life."""
    if given.values is None:
        atoms = given.population.atoms
        return atoms is not None and is_binary(atoms[0])
    return given.upper is None and not given.fit and is_binary(given.values)


def _mostly_failing(given: Input) -> Iterator[Notice]:
    if given.values is None:
        works = given.population.mean
    else:
        works = float(np.average(given.values, weights=given.counts))
    if works < 0.5:
        yield Notice(
            Code.INPUT_AS_FAILURE,
            f"{given.name}: a 1, or a success, means that the part works, so its event has the "
            f"probability {1 - works:.6g}. If you meant {works:.6g}, swap the 0s and 1s; a known "
            f"probability goes in fault_tree.values.{given.name}.",
        )


def _like_chances(given: Input, mission_time: float) -> Iterator[Notice]:
    longest = given.population.support[1] if given.values is None else given.values.max()
    if longest <= 1 <= mission_time and not given.fit:
        yield Notice(
            Code.INPUT_AS_FAILURE,
            f"{given.name}: its values are read as lives, which all end by the mission time. If "
            f"they are probabilities, give one in fault_tree.values.{given.name}, or give the "
            "record behind them as {successes: 197, trials: 200}.",
        )


def _unequal_members(name: str, group: Group, chances: list[_Chance]) -> Iterator[Notice]:
    if len(set(chances)) > 1:
        yield Notice(
            Code.UNEQUAL_MEMBERS,
            f"{name}: the beta-factor model gives all members one probability, and "
            f"{listed(group.members, last=' and ')} now differ. Their common cause has beta times "
            f'their mean. If they are alike, pool their records in one input named "{name}".',
        )
