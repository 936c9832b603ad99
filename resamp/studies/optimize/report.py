"""The report of `optimize`: the tables, the advice in words, and the warnings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.wording import listed
from resamp.inference.allocation.planner import Plan
from resamp.inference.allocation.problem import MOST_OBSERVATIONS
from resamp.models.planning import PlanningProblem
from resamp.models.system.scheme import rough_notices
from resamp.report.model import Report, Row, Table
from resamp.report.numbers import percent, rounded

_SMALL_PILOT = 0.15  # a judgement: the relative error from which a forecast gets a warning
_MOST_NAMED = 7  # purchases, in the summary
_ROOM_FOR_KEYS = 3  # of a sweep, beside a whole table in the terminal


@dataclass(frozen=True, eq=False)
class Advice:
    """The plans that `optimize` found, with the question that they answer."""

    problem: PlanningProblem
    budget: float
    width: float | None  # the one asked for
    plans: Mapping[str, Plan]  # with no "optimal" if that width cannot be reached
    frontier: Sequence[tuple[float, Plan]]
    is_proved: bool
    swept_keys: int  # a sweep's view is shorter, and its warnings alike, so that they merge


def advice_report(advice: Advice) -> Report:
    problem = advice.problem
    taylor = " taylor_variance" if problem.taylor is not None else ""
    is_crowded = advice.swept_keys > _ROOM_FOR_KEYS
    least = "variance" if advice.width is None else "spent"
    sheets = {
        "allocation": Table.of(
            "name have add size cost share",
            _allocation(problem, advice.plans.get("optimal")),
            title="The plan, and each share of the variance after it",
            show="" if is_crowded else None,
        ),
        "plans": Table.of(
            f"plan variance width spent{taylor} mc_error",
            (
                {"plan": name} | _plan_row(problem, advice.plans.get(name))
                for name in ("optimal", "equal", "current")
            ),
            title="Beside an equal split, and the present state",
            show=f"plan {least}" if is_crowded else f"plan variance width spent{taylor}",
        ),
        "frontier": Table.of(
            "budget spent variance width",
            ({"budget": budget} | _plan_row(problem, plan) for budget, plan in advice.frontier),
            title="The width for each budget",
            show="" if advice.swept_keys else "budget width",
        ),
    }
    warnings = problem.notices + list(_warnings(advice))
    return Report(sheets, _summary(advice), warnings, {"width_unit": problem.unit})


def _allocation(problem: PlanningProblem, plan: Plan | None) -> Iterator[Row]:
    """The rows of the table `allocation`. Paired inputs divide their sample's share."""
    allocation = problem.allocation
    for item in np.flatnonzero(~allocation.fixed):
        names = problem.members.get(allocation.names[item], (allocation.names[item],))
        for name in names:
            row: Row = {"name": name, "have": int(allocation.have[item])}
            if plan is not None:
                add = int(plan.sizes[item] - allocation.have[item])
                cost = float(f"{add * problem.costs.get(name, 1.0):.13g}")
                portion = problem.portions.get(name, 1 / len(names))
                share = None if plan.shares is None else plan.shares[item] * portion
                row |= {"add": add, "size": int(plan.sizes[item]), "cost": cost, "share": share}
            yield row


def _plan_row(problem: PlanningProblem, plan: Plan | None) -> Row:
    if plan is None:
        return {}
    row: Row = {"variance": plan.variance, "width": plan.width, "spent": plan.spent}
    if problem.taylor is not None and plan.sizes.all():
        programme = problem.allocation.programme(problem.taylor[0], 0.0, problem.taylor[1])
        row["taylor_variance"] = programme.loss(plan.sizes)
    return row | {"mc_error": plan.error}


def _summary(advice: Advice) -> list[str]:
    problem, current = advice.problem, advice.plans["current"]
    interval = f"{percent(problem.request.level)} interval for {problem.label}"
    if problem.request.side != "both":
        interval = f"distance to the {percent(problem.request.level)} bound for {problem.label}"

    def shown(width: float | None) -> str:
        return rounded(width, digits=3) + (f" {problem.unit}" if problem.unit else "")

    if "optimal" not in advice.plans:
        return [f"No plan narrows the {interval} to {shown(advice.width)}. {_obstacle(problem)}"]
    best, equal = advice.plans["optimal"], advice.plans["equal"]
    if not best.spent:
        now = f"is {shown(best.width)} wide" if math.isfinite(best.width) else "is not bounded"
        return [f"Measure nothing more: {_why_nothing(advice)}. The {interval} {now}."]
    lines = [f"{_purchase(problem, best)}, for a cost of {best.spent:,.10g}."]
    if not math.isfinite(best.width):
        if best.width > 0:
            return [*lines, f"The {interval} will still be unbounded: it needs a larger budget."]
        return [*lines, f"Nothing varies yet, so the {interval} cannot be forecast."]
    spread = f", give or take {_give_or_take(best)}" if best.pilot_error >= 0.005 else ""
    start = "unbounded" if math.isinf(current.width) else shown(current.width)
    change = f"go from {start} to" if current.width <= best.width else f"narrow from {start} to"
    change = "be" if math.isnan(current.width) else change
    change = "stay at" if start == shown(best.width) else change
    lines.append(f"The {interval} should then {change} about {shown(best.width)}{spread}.")
    others = []
    if equal.spent and math.isfinite(equal.width) and shown(equal.width) != shown(best.width):
        is_hedged = problem.hedge.any() and equal.width < best.width
        proviso = ", if the observations in hand have missed nothing" if is_hedged else ""
        cost = (
            f", which spends only {equal.spent:,.10g}," if equal.spent < 0.99 * best.spent else ""
        )
        others.append(f"An equal split{cost} would give {shown(equal.width)}{proviso}.")
    for budget, plan in advice.frontier:
        if budget == 2 * advice.budget and math.isfinite(plan.width):
            others.append(f"Twice the budget would give {shown(plan.width)}.")
    return [*lines, " ".join(others)] if others else lines


def _give_or_take(plan: Plan) -> str:
    return f"{plan.pilot_error:.0%}" if plan.pilot_error < 0.7 else "a factor of two or more"


def _why_nothing(advice: Advice) -> str:
    allocation = advice.problem.allocation
    if advice.width is not None:
        return "the observations in hand are enough"
    cheapest = float(allocation.costs[~allocation.fixed].min())
    if advice.budget < cheapest:
        return f"the cheapest observation costs {cheapest:g}"
    return "nothing within the budget lowers the objective"


def _obstacle(problem: PlanningProblem) -> str:
    limit = f"{MOST_OBSERVATIONS:,} observations of each input"
    if problem.taylor is not None:
        return "The taylor objective may starve an input that matters: try objective: exact."
    if problem.allocation.fixed.any():
        return (
            f"The simple estimator's own picks add noise that not even {limit} remove. Raise "
            "estimator.resamples, or use the complete estimator."
        )
    return f"It would take more than {limit}."


def _purchase(problem: PlanningProblem, plan: Plan) -> str:
    allocation = problem.allocation
    adds = plan.sizes - allocation.have
    bought = [item for item in np.argsort(-adds, kind="stable") if adds[item]]
    samples, nodes = [], []
    for item in bought:
        name = allocation.names[item]
        if name in problem.members:
            names = problem.members[name]
            what = name if len(names) == 1 else f"{listed(names, last=' and ')} together"
            more = " more" if allocation.have[item] else ""
            samples.append(f"{adds[item]:,}{more} of {what}")
        else:
            nodes.append(f"{name} {plan.sizes[item]:,}")
    kinds = ("measure", samples, " inputs"), ("set estimator.sizes to", nodes, " nodes")
    clauses = []
    for verb, items, noun in kinds:
        if items:
            ending = noun if len(items) > _MOST_NAMED else ""
            clauses.append(f"{verb} {listed(items, _MOST_NAMED, last=' and ')}{ending}")
    sentence = "; and ".join(clauses)
    return sentence[0].upper() + sentence[1:]


def _warnings(advice: Advice) -> Iterator[Notice]:
    problem = advice.problem
    if "optimal" not in advice.plans:
        message = f"No plan reaches a width of {advice.width:g}. {_obstacle(problem)}"
        yield Notice(Code.WIDTH_UNREACHABLE, message)
        return
    best = advice.plans["optimal"]
    if problem.taylor is not None:
        yield from _taylor_warnings(advice)
    if problem.model.is_simulated and (best.variance or not problem.hedge.any()):
        remedy = "The plan is near the best, but its variance and width are rough."
        yield from rough_notices(problem.label, best.variance, best.error, remedy)
    if best.spent and best.pilot_error > _SMALL_PILOT:
        yield Notice(
            Code.SMALL_PILOT,
            f"The widths forecast are uncertain by {_give_or_take(best)}, since few "
            "observations show each input's spread. Measure a part of the plan, and plan again.",
        )
    single = [
        name
        for name, size in zip(problem.allocation.names, best.sizes, strict=True)
        if size == 1 and name in problem.members
    ]
    if lone := problem.lone_samples:
        yield Notice(
            Code.SINGLE_OBSERVATION,
            f"The one observation in hand of {listed(lone)} shows no spread, so every variance and "
            "width here leaves that doubt out, and is too small. Measure a few, and plan again.",
        )
    elif single:
        names = "some inputs" if advice.swept_keys else listed(single)
        yield Notice(
            Code.SINGLE_OBSERVATION,
            f"The plan leaves {names} with one observation, which shows no spread, so an "
            "interval from it would leave that doubt out. Measure at least two of each.",
        )


def _taylor_warnings(advice: Advice) -> Iterator[Notice]:
    assert advice.problem.taylor is not None
    best, equal = advice.plans["optimal"], advice.plans["equal"]
    if not advice.problem.taylor[0].any():
        yield Notice(
            Code.TAYLOR_FLAT,
            "Every slope of the system is 0 at the inputs' means, so taylor sees no variance and "
            "buys nothing that it can avoid. Use objective: exact.",
        )
    if best.varies_more_than(equal):
        figures = f": its true variance is {rounded(best.variance)} against "
        figures = "" if advice.swept_keys else figures + rounded(equal.variance)
        yield Notice(
            Code.TAYLOR_WORSE,
            f"The Taylor plan is worse than the equal split{figures}. Linearising ignores all "
            "but one argument of a max or a min. Use objective: exact.",
        )
    if not advice.is_proved:
        yield Notice(
            Code.TAYLOR_THINNED,
            "The costs allow too many different totals to try them all, so the plan may fall just "
            "short of the Taylor optimum. Round the costs to fewer digits.",
        )
