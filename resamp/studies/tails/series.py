"""The rows and warnings of `resamp tails` for time series: Hurst exponents and bursts."""

import numpy as np

from resamp.core.arrays import Floats, tied
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.limits import require_memory
from resamp.heavy_tails import hurst
from resamp.heavy_tails.bursts import burstiest, window_counts
from resamp.heavy_tails.on_off import limiting_hurst, source_activity
from resamp.models.job import Job
from resamp.models.on_off import on_off_periods
from resamp.report.model import Row
from resamp.report.numbers import rounded
from resamp.spec.schema.tails import OnOffSpec

_CYCLES_PER_BIN = 10  # by default
_MAX_STEPS = 2e9


def hurst_rows(job: Job, name: str, series: Floats) -> tuple[list[Row], list[Notice]]:
    reason, notices = None, []
    if tied(series.min(), series.max()):
        reason = "constant"
    elif len(series) < hurst.MIN_LENGTH:
        reason = f"needs {hurst.MIN_LENGTH} values"
    elif hurst.is_sorted(series):
        reason = "sorted"
        message = (
            f"{name} is sorted, so it has no time order and no Hurst exponent. If order matters, "
            "give the values as they were measured."
        )
        notices = [Notice(Code.SORTED, message)]
    if reason:
        return [{"method": method, "note": reason} for method in hurst.METHODS], notices
    found = hurst.estimates(series, job.stream("hurst", name))
    rows = [
        {"method": method, "note": "block means do not vary"}
        if h is None
        else {"method": method, **vars(h), "note": "on its bound" if h.on_bound else None}
        for method, h in found.items()
    ]
    return rows, _hurst_notices(name, found)


def dependence_caveats(rows: list[Row]) -> list[str]:
    """A sentence for the verdict, if Whittle's estimate shows that values are correlated."""
    if rows[0].get("lower", 0) <= hurst.PERSISTENT:
        return []
    return [
        f"Successive values are correlated (Hurst exponent {rows[0]['hurst']:.2f}), so intervals "
        "that assume independence, those for the tail index included, are too narrow."
    ]


def burst_rows(job: Job, name: str, gaps: Floats) -> tuple[dict[str, list[Row]], list[Notice]]:
    """The dispersion of arrivals' counts in windows of each width, and their Hurst exponent."""
    if not (scales := window_counts(gaps)):
        return {}, []
    label = f"{name} per window"
    exponents, notices = hurst_rows(job, label, scales[0].counts)
    rows = [
        {"window": s.width, "windows": len(s.counts), "mean": float(s.counts.mean())}
        | {"most": int(s.counts.max()), "dispersion": s.dispersion, "p_value": s.p_value}
        for s in scales
    ]
    if worst := burstiest(scales):
        message = (
            f"{name} is bursty: its counts in windows of {rounded(worst.width, digits=3)} "
            f"{job.unit} vary {rounded(worst.dispersion, digits=2)} times as much as a Poisson "
            "process's, so queues get longer than theory says. Replay the log with resamp estimate."
        )
        notices.append(Notice(Code.BURSTY, message))
    return {"bursts": rows, "hurst": [{"input": label, **row} for row in exponents]}, notices


def on_off_rows(job: Job, name: str, given: OnOffSpec) -> tuple[list[Row], list[Notice], str]:
    """Simulate superposed ON/OFF sources. Gives the Hurst rows, the warnings and a sentence."""
    on, off = on_off_periods(job, name, given)
    width = given.width or _CYCLES_PER_BIN * (on.mean + off.mean)
    steps, key = given.bins * (1 + 2 * width / (on.mean + off.mean)), ("tails", "on_off", name)
    require_memory(48 * steps, "so many periods of one source", key)
    if steps * given.sources > _MAX_STEPS:
        raise InputError(
            f"this needs about {steps * given.sources:.2g} periods and bins, and the limit is "
            f"{_MAX_STEPS:.0g}. Ask for fewer sources or bins, or a smaller width.",
            key,
        )
    traffic = np.zeros(given.bins)
    for source in range(given.sources):
        traffic += source_activity(job.stream("on_off", name, source), on, off, given.bins, width)
        job.progress(f"simulating {name}", source + 1, given.sources)
    rows, notices = hurst_rows(job, name, traffic)
    theory = limiting_hurst(on, off)
    sentence = (
        f"{name}: {given.sources:,} ON/OFF sources have a Hurst exponent of "
        f"{rounded(rows[0].get('hurst'), digits=3)} by Whittle's method. Over long times it "
        f"should be {rounded(theory)}."
    )
    return [{**row, "theory": theory} for row in rows], notices, sentence


def _hurst_notices(name: str, found: dict[str, hurst.HurstEstimate | None]) -> list[Notice]:
    whittle, aggregated = found["whittle"], found["aggregated_variance"]
    if bound := [method for method, h in found.items() if h and h.on_bound]:
        message = (
            f"{name}: the Hurst exponent by {' and '.join(bound)} sits on or beyond its bound, so "
            "it is not an estimate. A trend, a cycle or partly sorted data does this; remove it, "
            "or examine a steadier stretch."
        )
        return [Notice(Code.HURST_AT_BOUND, message)]
    if whittle and aggregated and hurst.disagree(whittle, aggregated):
        message = (
            f"{name}: Whittle's Hurst exponent ({whittle.hurst:.2f}), which short lags govern, "
            f"disagrees with that by aggregated variance ({aggregated.hurst:.2f}). The series is "
            "not like fractional noise, so trust neither interval; the second says more of long "
            "lags."
        )
        return [Notice(Code.HURST_DISAGREES, message)]
    return []
