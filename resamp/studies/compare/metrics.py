"""What else changed between two runs, such as failures or allocations: the table `metrics`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.targets import Target
from resamp.core.wording import listed
from resamp.data.cells.durations import convert, time_unit
from resamp.data.exports.directions import Direction
from resamp.data.exports.series import Series
from resamp.inference.comparisons.contrasts import Contrast
from resamp.inference.comparisons.verdicts import decide
from resamp.inference.types import Quantity, Request
from resamp.models.job import Comparison, Job
from resamp.models.metrics import metric_job, run_inputs
from resamp.report.model import Table
from resamp.spec.schema.inputs import FileInput
from resamp.studies.compare.report import Result, comparison_report

# A count that flips evenly between two values is steady on each side, yet differs, once in 32.
_FEWEST_UNVARIED = 3


def metric_results(
    comparisons: Sequence[Comparison],
    contrast_of: Callable[[Comparison], Contrast],
    request: Request,
    margin: float | None,
) -> list[Result]:
    """Compare the runs' further metrics, such as failures or allocations.

    Their verdicts are adjusted for multiple comparisons as one family, apart from the main metric.
    """
    found = [
        (metric, better, own, _unvaried(metric, own) or contrast_of(own))
        for main in comparisons
        for metric, better, own in _metric_comparisons(main)
    ]
    # Labels that never fail cannot give a false verdict, and so take no share of its chance.
    tested = [contrast for *_, contrast in found if contrast.base or contrast.value]
    decisions = dict(zip(tested, decide(tested, request.level, margin), strict=True))
    return [
        Result(
            own.name,
            contrast,
            contrast.ends(request.miss),
            decisions.get(contrast) or decide([contrast], request.level, margin)[0],
            own.base.unit,
            metric == "failed",
            better,
            metric,
        )
        for metric, better, own, contrast in found
    ]


def _unvaried(metric: str, own: Comparison) -> Contrast | None:
    """The exact difference of counts, such as allocations, that are the same in every run."""
    old, new = own.base.inputs["old"].values, own.variant.inputs["new"].values
    assert old is not None
    assert new is not None
    if (
        metric == "failed"
        or min(len(old), len(new)) < _FEWEST_UNVARIED
        or np.ptp(old) + np.ptp(new)
    ):
        return None
    base, value = float(old[0]), float(new[0])
    ratio = value / base if base > 0 else math.nan
    limits = (lambda miss: (value - base, value - base)), (lambda miss: (ratio, ratio))
    quantity = Quantity(Target("mean"))
    return Contrast(quantity, base, value, 0.0, *limits, "exact", {}, {}, is_exact=True)


def metrics_table(results: Sequence[Result], level: float) -> Table:
    """The columns of `comparison`, and `metric`. It is shown if a metric changed."""
    table = comparison_report(results, level, None, (), None).sheets["comparison"]
    has_changed = any(each.decision.verdict in ("lower", "higher") for each in results)
    return replace(
        table,
        columns=[*table.columns, "metric"],
        rows=[row | {"metric": each.metric} for row, each in zip(table.rows, results, strict=True)],
        title="Other metrics",
        show=["variant", "metric", "base", "value", "verdict"] if has_changed else [],
    )


def ungated(comparisons: Sequence[Comparison], results: Sequence[Result]) -> Iterator[Notice]:
    """Warnings of what --fail-if worse cannot see."""
    lacking = dict.fromkeys(
        metric
        for main in comparisons
        for ours, theirs in _same_runs(main)
        for metric in main.base.runs[ours].series.metric_names
        if metric not in main.variant.runs[theirs].series.metric_names
    )
    if lacking:
        message = f"only the old run records {listed(lacking, 3)}, so the gate does not see that."
        yield Notice(Code.UNMATCHED_SERIES, message)
    changed = (each for each in results if each.decision.verdict in ("lower", "higher"))
    if names := dict.fromkeys(str(each.metric) for each in changed if each.better is None):
        yield Notice(
            Code.UNKNOWN_DIRECTION,
            f"{listed(names, 3)} changed, but the gate does not know which way is worse. Gate it "
            "by itself, with --set metric=NAME --set compare.better=higher or lower.",
        )


def _metric_comparisons(main: Comparison) -> Iterator[tuple[str, Direction | None, Comparison]]:
    """Each other metric that both sides' runs have, with its better direction."""
    pairs = _same_runs(main)
    for ours, theirs in pairs:
        before, after = main.base.runs[ours].used, main.variant.runs[theirs].used
        name = main.name if len(pairs) == 1 else f"{main.name}: {ours}"
        for metric in before.metric_names:
            if metric not in after.metric_names or metric == _metric(main.base, ours):
                continue
            first, second = before.of(metric), _in_unit(after.of(metric), before.of(metric).unit)
            base = metric_job(main.base, ours, first, "old")
            variant = metric_job(main.variant, theirs, second, "new")
            yield metric, before.better(metric), Comparison(name, base, variant)


def dead_series(main: Comparison) -> dict[str, str]:
    """The variant's name and fate, if every record of a run failed in it but not in the base."""

    def is_dead(job: Job, name: str) -> bool:
        series = job.runs[name].used
        return series.failures == (series.tally.total if series.tally else series.n)

    died = (is_dead(main.variant, b) and not is_dead(main.base, a) for a, b in _same_runs(main))
    return {main.name: "failed every time"} if any(died) else {}


def _same_runs(main: Comparison) -> list[tuple[str, str]]:
    """The inputs that are one thing measured in two runs: the only ones, or those of one name."""
    ours, theirs = run_inputs(main.base), run_inputs(main.variant)
    pairs = [(name, name) for name in ours if name in theirs]
    if len(ours) == len(theirs) == 1:
        pairs = [(ours[0], theirs[0])]
    return [(a, b) for a, b in pairs if main.base.runs[a].series is not main.variant.runs[b].series]


def _in_unit(series: Series, unit: str | None) -> Series:
    have, want = time_unit(series.unit or ""), time_unit(unit or "")
    if not (have and want):
        return series
    return replace(series, values=convert(series.values, have, want), unit=unit)


def _metric(job: Job, name: str) -> str | None:
    given = job.spec.inputs[name]
    return given.metric if isinstance(given, FileInput) else None
