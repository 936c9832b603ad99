"""The table `distributions`: both sides of a comparison as distribution functions, to be drawn."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from resamp.core.arrays import Floats
from resamp.models.job import Comparison, Job
from resamp.models.kinds import estimable
from resamp.report.model import Row, Table

_MOST_PAIRS = 6
_MOST_STEPS = 200  # of one curve


def distribution_tables(comparisons: Sequence[Comparison], results: Table) -> dict[str, Table]:
    """Both sides' distribution functions, for the few comparisons that changed most.

    A model that has no distribution to draw gives none.
    """
    by_name = {each.name: each for each in comparisons}
    curves: dict[int, list[Row]] = {}  # by job, as variants share their base
    rows = []
    for name in _most_changed(results):
        sides = {"base": by_name[name].base, "variant": by_name[name].variant}
        for job in sides.values():
            if id(job) not in curves:
                curves[id(job)] = _curve(job)
        if all(curves[id(job)] for job in sides.values()):
            unit = sides["base"].unit or sides["variant"].unit
            for side, job in sides.items():
                key = {"variant": name, "side": side, "unit": unit}
                rows += [key | point for point in curves[id(job)]]
    if not rows:
        return {}
    return {"distributions": Table.of("variant side at share is_step unit", rows, show="")}


def _most_changed(results: Table) -> list[str]:
    """The names of the variants to draw: those that differ, and then by their ratios."""

    def change(row: Row) -> tuple[bool, float]:
        size = abs(math.log(row["ratio"])) if 0 < row["ratio"] < math.inf else 0.0
        return row["verdict"] in ("lower", "higher"), size

    ranked = sorted(results.rows, key=change, reverse=True)
    return list(dict.fromkeys(row["variant"] for row in ranked))[:_MOST_PAIRS]


def _sample_curve(values: Floats, counts: Floats | None) -> list[Row]:
    """The share of a sample at or below each value; for a large one, at evenly spaced shares."""
    distinct, which = np.unique(values, return_inverse=True)
    totals = np.cumsum(np.bincount(which, counts))
    shares = totals / totals[-1]
    if len(distinct) > _MOST_STEPS:
        chosen = np.unique(np.searchsorted(shares, np.linspace(0, 1, _MOST_STEPS)))
        distinct, shares = distinct[chosen], shares[chosen]
    return list(_points(distinct.tolist(), shares.tolist(), is_step=True))


def _curve(job: Job) -> list[Row]:
    """The points of one side's distribution function.

    There are none for a model that gives only its targets, as a queue does, or only 0 and 1.
    """
    spec = job.spec
    if spec.queue is not None or spec.fault_tree is not None:
        return []
    given = job.inputs.get(str(spec.system))
    if given and given.values is not None and given.upper is None and given.fit is None:
        return _sample_curve(given.values, given.counts)
    band = estimable(spec).estimate(job).band
    known = [answer for answer in band if math.isfinite(answer.estimate)]
    at = [answer.quantity.target.at for answer in known]
    return list(_points(at, [answer.estimate for answer in known], is_step=False))


def _points(at: Sequence[float | None], shares: Sequence[float], *, is_step: bool) -> Iterator[Row]:
    for value, share in zip(at, shares, strict=True):
        yield {"at": value, "share": share, "is_step": is_step}
