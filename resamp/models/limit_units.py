"""The unit of a requirement's limit: its conversion, and a warning where it does not suit."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import InputError, Key, Notice
from resamp.data.cells.durations import convert, not_a_time_unit, time_unit
from resamp.data.exports.directions import rate_factor
from resamp.models.job import Job
from resamp.spec.schema.compare import RequirementSpec
from resamp.spec.short_forms import share_of_percent
from resamp.systems.formula.build import build_tree
from resamp.systems.formula.operations import TESTS
from resamp.systems.formula.tree import Node, walk


def converted_limit(job: Job, given: RequirementSpec, key: Key) -> float:
    """The requirement's limit in the unit of the results."""
    if given.unit is None or given.unit == job.unit:
        return given.limit
    if given.unit == "%":
        return share_of_percent(repr(given.limit))
    if factor := rate_factor(given.unit, job.unit):
        return given.limit * factor
    stated, own = time_unit(given.unit), time_unit(job.unit or "")
    if stated and own:
        return float(convert(np.array([given.limit]), stated, own)[0])
    if own or not (stated or job.unit):
        raise InputError(not_a_time_unit(given.unit), key)
    unit = stated or given.unit
    data = f"are in {job.unit}" if job.unit else "state no unit"
    remedy = "" if job.unit else f", or say what theirs is, as with --set unit={unit}"
    message = f"the limit is in {unit}, but the data {data}. Give it with no unit{remedy}."
    raise InputError(message, key)


def limit_notices(job: Job) -> Iterator[Notice]:
    """Warnings of a limit with a unit on a pure number, or of a percentage on a time."""
    with_units = [given for given in job.spec.require if given.unit]
    if not with_units or job.unit is None:
        return
    power = _power_of_unit(job)
    for given in with_units:
        limit = converted_limit(job, given, ())
        if given.unit == "%" and power == 1 and time_unit(job.unit):
            message = (
                f"the limit {given.limit:g}% was read as {limit:g} {job.unit}, since "
                f"{given.target} is a time. For a share of the values, write a chance, as in "
                '"P(> 300) <= 5%". For a change from an earlier run, use compare with --margin.'
            )
        elif given.unit != "%" and power == 0:
            message = (
                f"the limit {given.limit:g} {given.unit} was read as the number {limit:g}, since "
                f"the formula is a ratio or a test, and has no unit if its inputs are all in "
                f"{job.unit}. Check the limit, and give it with no unit."
            )
        else:
            continue
        yield Notice(Code.LIMIT_UNIT, message).within({"target": str(given.target)})


def _power_of_unit(job: Job) -> float:
    """The power of the inputs' unit that the results have: 1 for a + b, and 0 for a / b.

    It is NaN where the formula does not say, as for log(a) or a + a / b.
    """
    if job.spec.fault_tree is not None:
        return 0
    if job.spec.system is None:
        return 1
    root, powers = build_tree(job.spec.system, job.spec.nodes, job.inputs), dict[Node, float]()
    for node in walk(root):
        powers[node] = _power_of_node(node, powers)
    return powers[root]


def _power_of_node(node: Node, powers: Mapping[Node, float]) -> float:
    if node.function == "draw":
        return 1
    if not node.draws or node.function in TESTS:
        return 0
    if node.function == "*":
        return sum(powers[factor] for factor in node.arguments)
    if node.function == "/":
        return powers[node.arguments[0]] - powers[node.arguments[1]]
    if node.function in ("**", "sqrt", "exp", "log"):
        return math.nan if any(powers[argument] for argument in node.arguments) else 0
    # In a sum, a maximum or a choice, a constant is in the unit of the other terms.
    terms = node.arguments[1:] if node.function == "where" else node.arguments
    found = {powers[term] for term in terms if term.draws}
    return found.pop() if len(found) == 1 else math.nan
