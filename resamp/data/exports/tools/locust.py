"""Locust's `--json`: for each request's name, how many of its times were rounded to each value.

The rounding is that of `bucket_response_time` in Locust's stats.py: to a whole millisecond below
100, to two digits up to 10 s, and to a whole second above.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from resamp.core.arrays import Floats
from resamp.data.exports.files import ExportFile
from resamp.data.exports.parts import distinct_names, histogram
from resamp.data.exports.series import Format, Series, Tally
from resamp.data.grid import quoted

_COARSER_FROM = (100, 1000, 10_000)  # ms; at each, the step becomes ten times as long
_OTHER_ROUNDING = "The times are not rounded in Locust's usual way, so their bins are not known."


def _read(file: ExportFile) -> Iterator[Series]:
    with file.json() as entries:
        labels = [" ".join(f"{entry['method'] or ''} {entry['name']}".split()) for entry in entries]
        for name, entry in zip(distinct_names([(x, {}) for x in labels]), entries, strict=True):
            if series := _series(file, name, entry):
                yield series


def _series(file: ExportFile, name: str, entry: Mapping[str, Any]) -> Series | None:
    failed, total = map(int, file.numbers([entry["num_failures"], entry["num_requests"]], name))
    rounded = file.numbers([float(time) for time in entry["response_times"]], name)
    counts = file.numbers(list(entry["response_times"].values()), name)
    if (counts < 0).any() or (counts % 1).any() or counts.sum() > total or failed < 0:
        raise file.error(f"has counts for {quoted(name)} that do not add up. Export it again.")
    if counts.sum() < total:
        untimed = f"{total - counts.sum():,.0f} of the {total:,} requests of {name}"
        file.leave_out(untimed, "Locust was given no time for them.")
    if not counts.any():
        return None
    keys = ("min_response_time", "max_response_time", "total_response_time")
    least, most, summed = file.numbers([entry[key] for key in keys], name)
    order = np.argsort(rounded)
    rounded, counts, mean = rounded[order], counts[order], summed / counts.sum()
    lows, highs = rounded - _step(rounded - 0.5) / 2, rounded + _step(rounded) / 2
    lowest, highest = (np.average(edges, weights=counts) for edges in (lows, highs))
    if (rounded % _step(rounded)).any() or not (lowest <= mean <= highest and least <= most):
        file.leave_out(name, _OTHER_ROUNDING)
        return None
    # Between one bin's end and the next one's start lies a bin with nothing in it.
    edges = np.column_stack([lows, highs]).ravel().clip(least, most)
    bins = histogram(name, edges, counts.cumsum().repeat(2)[:-1], "ms", mean)
    return replace(bins, tally=Tally(min(failed, total), total))


def _step(times: Floats) -> Floats:
    """The multiple of milliseconds to which Locust rounds each of these times."""
    return 10 ** np.searchsorted(_COARSER_FROM, times, side="right").astype(np.float64)


JSON = Format(
    "Locust",
    lambda head: head.has_keys("num_requests", "num_failures", "response_times"),
    _read,
    lambda file, reading: "It holds totals and counts of rounded times, not observations.",
)
