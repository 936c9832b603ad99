"""Builds the system of a spec's `fault_tree`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import combinations

from resamp.core.codes import Code
from resamp.core.errors import InputError, InputErrors, Notice, suggestion
from resamp.core.inputs import Input
from resamp.data.fault_trees.elements import Element
from resamp.data.fault_trees.grammar import number_in, truth_in
from resamp.data.fault_trees.model import Model
from resamp.models.job import Job
from resamp.models.system.fault_tree.events import BasicEvents, gate, is_pass_or_fail
from resamp.models.system.fault_tree.source import load, top_gate
from resamp.spec.schema import Spec
from resamp.systems.formula.tree import Node, post_order
from resamp.systems.system import System


@dataclass(frozen=True, eq=False)
class FaultTree:
    top: str
    system: System
    events: Mapping[str, Node]  # independent of each other, by name
    notices: list[Notice]


def fault_tree(job: Job) -> FaultTree:
    spec, given = job.spec, job.spec.fault_tree
    assert given is not None
    if any(target.kind != "mean" for target in spec.target_list):
        raise InputError(
            "a fault tree has one target, the mean, which is the top event's probability. For "
            "other times, sweep over fault_tree.mission_time.",
            ("targets",),
        )
    try:
        model = load(given.file, job.folder, job.data_sha256)
        top = top_gate(model, given.top)
        if problems := list(_misnamed(spec, model)):
            raise InputErrors(problems)
        events = BasicEvents(model, job)
        root = _formula(model, top, events)
    except InputError as error:
        if error.key:
            raise
        raise InputError(error.message, ("fault_tree", "file")) from None
    if not root.draws:
        message = f"{top} depends on no basic event, so there is nothing to estimate."
        raise InputError(message, ("fault_tree", "top"))
    inputs = {name: events.inputs[name] for name in job.inputs if name in events.inputs}
    groups = (tuple(name for name in group if name in inputs) for group in spec.paired)
    paired = tuple(group for group in groups if len(group) > 1)
    system = System(root, inputs | events.inputs, paired, has_units=False)
    notices = [*events.notices, *_repeated_records(inputs)]
    notices += (
        Notice(Code.UNUSED_INPUT, f"{name} plays no part under {top}. Remove it.")
        for name in job.inputs
        if name not in inputs
    )
    return FaultTree(top, system, events.independent, notices)


def scaled_events(job: Job, factor: float) -> dict[str, Job]:
    """For `--each`: the job with each event's probability in turn multiplied by the factor."""
    given, variants = job.spec.fault_tree, {}
    assert given is not None
    for name in fault_tree(job).events:
        scale = {**given.scale, name: factor * given.scale.get(name, 1)}
        update = {"fault_tree": given.model_copy(update={"scale": scale})}
        variants[name] = replace(job, spec=job.spec.model_copy(update=update))
    return variants


def _formula(model: Model, top: str, events: BasicEvents) -> Node:
    nodes: dict[Element, Node] = {}
    for formula in post_order([model.gates[top]], lambda each: model.below(each)[::-1]):
        arguments = [nodes[each] for each in model.below(formula)]
        name = formula.attributes.get("name", "")
        match formula.tag:
            case "basic-event":
                node = events.node(name)
            case "house-event":
                is_true = events.given.values.get(name, model.houses[name])
                node = Node("constant", value=float(is_true))
            case "constant":
                node = Node("constant", value=float(truth_in(formula)))
            case "gate":
                node = arguments[0]
            case "xor":  # true for an odd number of its arguments
                node = reduce(partial(gate, "!="), arguments)
            case "atleast":
                rank = len(arguments) + 1 - int(number_in(formula, "min"))
                node = gate("kth", *arguments, rank=rank)
            case _:
                node = gate(formula.tag, *arguments)
        nodes[formula] = node
    return nodes[model.gates[top]]


def _misnamed(spec: Spec, model: Model) -> Iterator[InputError]:
    """An error for each name in the spec that the tree lacks, or that is set twice.

    A misspelt name would leave the file's number in place of the user's.
    """
    assert spec.fault_tree is not None
    values, events = spec.fault_tree.values, {**model.events, **model.groups}
    settable = {**events, **model.houses, **model.parameters}
    for section, names, known, what in (
        (("inputs",), spec.inputs, events, "basic event or group"),
        (("fault_tree", "scale"), spec.fault_tree.scale, events, "basic event or group"),
        (("fault_tree", "values"), values, settable, "basic event, house event or parameter"),
    ):
        for name in (name for name in names if name not in known):
            message = f'the tree has no {what} "{name}". {suggestion(name, known)}'
            yield InputError(message, (*section, name))
    for name, value in values.items():
        key = ("fault_tree", "values", name)
        if name in spec.inputs:
            yield InputError(f"{name} has an input too. Remove one of them.", key)
        elif name in model.parameters and (name in events or name in model.houses):
            yield InputError("an event and a parameter both have this name. Rename one.", key)
        elif name in events and value > 1:
            yield InputError("a probability must be from 0 to 1.", key)
        elif name in model.houses and value not in (0, 1):
            yield InputError("a house event must be true or false.", key)
    for name, given in spec.inputs.items():
        if hasattr(given, "successes") and getattr(given, "scale", 1) != 1:
            message = f"to multiply the probability of failure, use fault_tree.scale.{name}."
            yield InputError(message, ("inputs", name, "scale"))


def _repeated_records(inputs: Mapping[str, Input]) -> Iterator[Notice]:
    """A warning if two events are given the same observations.

    One record given for two events is counted as two, unless they are a group.
    """
    records = [each for each in inputs.values() if each.origin]
    for first, second in combinations(records, 2):
        is_distinctive = not is_pass_or_fail(first) or (first.file and first.file == second.file)
        if first.origin == second.origin and is_distinctive:
            yield Notice(
                Code.REPEATED_RECORD,
                f"{first.name} and {second.name} have the same observations, which count as two "
                "samples, so the interval is too narrow. Make them a common-cause group, with a "
                "factor of 0 if need be, and name one input after the group.",
            )
            return
