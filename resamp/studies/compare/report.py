"""The report of `compare`: a plain sentence for each verdict, and the table `comparison`."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from resamp.core.wording import counted, listed
from resamp.data.cells.durations import time_unit
from resamp.data.exports.directions import Direction
from resamp.inference.comparisons.contrasts import Contrast, Ends
from resamp.inference.comparisons.verdicts import Decision
from resamp.report.model import Report, Row, Table
from resamp.report.numbers import percent, rounded
from resamp.report.table import Detail, Verdict
from resamp.report.view.comparisons import MARGIN_ADVICE, change_error
from resamp.studies.gates import Outcome, offences
from resamp.studies.requirements import more_of, quantity_columns, with_class

_COLUMNS = (
    "variant target at station of base value difference lower upper se ratio ratio_lower "
    "ratio_upper verdict needed level interval_used unit highest_quantile"
)
_MOST_SENTENCES = 12
_OPEN = "no limit"
_LATENCY_UNITS = ("ns", "us", "ms", "s")  # longer times are as often lives, where less is no gain


@dataclass(frozen=True)
class Result:
    """A row of the table `comparison`."""

    variant: str
    contrast: Contrast
    ends: Ends  # at the spec's level, for this comparison alone
    decision: Decision
    unit: str | None
    is_test: bool  # the model is always 0 or 1, so its mean is a probability
    better: Direction | None = "lower"  # None if that is not known
    metric: str | None = None  # None for the main one

    @property
    def outcome(self) -> Outcome:
        station = self.contrast.quantity.station
        place = None if station == "total" else station
        return Outcome(self.variant, self.decision.verdict, self.better, self.metric, place)

    @property
    def is_probability(self) -> bool:
        return self.is_test or self.contrast.quantity.target.is_probability


def comparison_report(
    results: Sequence[Result],
    level: float,
    margin: float | None,
    gates: Sequence[str],
    factor: float | None,
    metrics: Sequence[Result] = (),
    lost: Mapping[str, str] | None = None,
) -> Report:
    """The report of `compare`: its table, a sentence for each verdict, and any gate's result.

    `gates` are those of --fail-if, which also see the other `metrics` and the series that the new
    file has `lost`. `factor` is that of --each.
    """
    rows = [_row(result) | {"level": level} for result in results]
    keys = ("class", "target", "at", "station", "of", "unit")
    shown = [key for key in keys if len({row[key] for row in rows}) > 1]
    if len(shown) <= 2:  # while there is room for it
        shown.append("base")
    table = Table.of(
        with_class(_COLUMNS, rows),
        rows,
        title=f"Variant − base, with {percent(level)} intervals",
        show=f"variant {' '.join(shown)} difference lower upper verdict",
        errors=dict.fromkeys(("difference", "lower", "upper"), "se"),
    )
    whole = [each for each in results if each.contrast.quantity.station in (None, "total")]
    told = whole
    if len(whole) > _MOST_SENTENCES:
        told = [each for each in whole if each.decision.verdict in ("lower", "higher")]
    summary = [  # the table cannot say that a side has no bound
        line if any(each.contrast.unbounded) else Detail(line)
        for each in told[:_MOST_SENTENCES]
        for line in _lines(each, margin, factor)
    ]
    if len(whole) > _MOST_SENTENCES:
        counts = Counter(each.decision.verdict for each in whole).most_common()
        tally = listed(f"{count} {verdict}" for verdict, count in counts)
        summary.append(Detail(f"Of {len(whole)} comparisons: {tally}."))
    bounded = [each for each in whole if not any(each.contrast.unbounded)]
    if margin is None and any(each.decision.verdict == "undecided" for each in bounded):
        summary.append(MARGIN_ADVICE)
    if len(whole) > 1:
        summary.append(_adjustment(whole, level))
    lead = [_lines(each, margin, factor)[0] for each in told[:3]]
    if offenders := offences(gates, (each.outcome for each in [*results, *metrics]), lost):
        summary.append(Verdict(f"The gate did not pass: {listed(offenders)}."))
        lead.append(summary[-1])
    headline = Detail(" ".join(lead))
    passed = not offenders if gates else None
    meta = {"margin": margin} if factor is None else {"margin": margin, "each": factor}
    return Report({"comparison": table}, summary, meta=meta, passed=passed, headline=headline)


def _adjustment(results: Sequence[Result], level: float) -> str:
    """Says that the verdicts are adjusted, and why an interval may seem to disagree with one."""
    text = f"The verdicts are adjusted for {len(results):,} comparisons."
    count = sum(
        each.decision.verdict == "undecided" and (each.ends.lower > 0 or each.ends.upper < 0)
        for each in results
    )
    if not count:
        return text
    return (
        f"{text} The intervals are not: if nothing changed, about {percent(1 - level)} of them "
        f"would still exclude 0. So {counted(count, 'interval')} that "
        f"{'does is' if count == 1 else 'do are'} undecided."
    )


def _row(result: Result) -> Row:
    contrast = result.contrast
    return {
        "variant": result.variant,
        **quantity_columns(contrast.quantity),
        "base": contrast.base,
        "value": contrast.value,
        "difference": contrast.difference,
        "se": contrast.se,
        "ratio": contrast.ratio,
        **result.ends._asdict(),
        "verdict": result.decision.verdict,
        "needed": sum(result.decision.needed.values()) or None,
        "interval_used": contrast.used,
        "unit": None if contrast.quantity.target.is_probability else result.unit,
        "highest_quantile": result.decision.highest_quantile,
    }


def _lines(result: Result, margin: float | None, factor: float | None) -> list[str]:
    contrast, ends, verdict = result.contrast, result.ends, result.decision.verdict
    target = contrast.quantity.target
    name = result.variant if factor is None else f"{result.variant} × {factor:g}"
    where = {"mean": "on average", "mean wait": "in the mean wait"}.get(str(target)) or (
        f"{'in' if target.is_probability else 'at'} {target}"
    )
    if verdict in ("lower", "higher"):
        return [_decided(result, name, where)]
    size, low, high = _change(result, signed=True)
    if contrast.is_exact and verdict == "equivalent" and contrast.difference == 0:
        return [f"{name} is exactly the same {where}."]
    if verdict == "equivalent":
        within = f"{low} to {high}"
        if margin is not None:  # the table `metrics` is laid out without it
            within += f"; the margin is {percent(margin)}"
        return [f"{name} makes no difference that matters {where} ({within})."]
    if contrast.difference == 0 == ends.lower == ends.upper:
        return [f"{name} makes no difference {where} on these observations."]
    if any(contrast.unbounded):
        return [f"Cannot tell whether {name} differs {where} ({_without_bound(contrast)})."]
    span = "no limit either way" if low == high == _OPEN else f"{low} to {high}"
    amount = f": {size}" if math.isfinite(contrast.difference) else ""
    lines = [f"Cannot tell whether {name} differs {where}{amount} ({span})."]
    if ends.lower > 0 or ends.upper < 0:
        lines[0] += " Among so many comparisons, that could be chance."
    if needed := result.decision.needed:
        lines.append(f"  If the estimate holds, about {more_of(needed)} would tell.")
    if not math.isnan(farthest := result.decision.highest_quantile):
        lines.append(f"  These observations are enough to compare p{100 * farthest:g}.")
    return lines


def _decided(result: Result, name: str, where: str) -> str:
    contrast, is_lower = result.contrast, result.decision.verdict == "lower"
    target = contrast.quantity.target
    size, low, high = _change(result, signed=False)
    least, most = (high, low) if is_lower else (low, high)
    span = f"{least} to {most}" if most != _OPEN else f"at least {least}"
    if any(contrast.unbounded):  # any figure would only describe a run of this length
        moves = ("higher", "lower") if result.is_probability else ("slower", "faster")
        return f"{name} is {moves[is_lower]} {where} ({_without_bound(contrast)})."
    if result.is_probability:
        base, value = (rounded(each, contrast.se) for each in (contrast.base, contrast.value))
        move = f" from {base} to {value}" if math.isfinite(contrast.difference) else ""
        verb = "lowers" if is_lower else "raises"
        what = "the mean" if target.kind == "mean" else target
        by = "exactly" if least == most else f"by {span}"
        return f"{name} {verb} {what}{move} ({by})."
    is_latency = contrast.quantity.station or time_unit(result.unit or "") in _LATENCY_UNITS
    word = (("slower", "faster") if is_latency else ("higher", "lower"))[is_lower]
    amount = f"{size} " if math.isfinite(contrast.difference) else ""
    return f"{name} is {amount}{word} {where} ({'exactly' if least == most else span})."


def _without_bound(contrast: Contrast) -> str:
    base, variant = contrast.unbounded
    which = "either side" if base and variant else "the base" if base else "it"
    return f"the data put no bound on {which}; see the warning"


def _change(result: Result, *, signed: bool) -> list[str]:
    """The change with its two limits: in percent where that has a meaning, else in the unit."""
    contrast, ends = result.contrast, result.ends
    is_probability = result.is_probability
    values, suffix = [contrast.difference, ends.lower, ends.upper], ""
    if not is_probability and 0 < contrast.ratio < math.inf:
        ratios = (contrast.ratio, ends.ratio_lower, ends.ratio_upper)
        values, suffix = [100 * (ratio - 1) if ratio else -math.inf for ratio in ratios], "%"
    elif result.unit and not is_probability:
        suffix = f" {result.unit}"
    error = change_error(values)

    def shown(value: float) -> str:
        if not math.isfinite(value):
            return "not known" if math.isnan(value) else _OPEN
        sign = "+" if signed and value > 0 else ""
        return f"{sign}{rounded(value if signed else abs(value), error, digits=3)}{suffix}"

    return [shown(value) for value in values]
