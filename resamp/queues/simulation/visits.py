"""Sums and a histogram of a station's visits, in memory that does not grow with their number."""

import math
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats, Ints, just_above
from resamp.core.compiled import kernel
from resamp.queues.simulation.event_loop import ABANDONED, BLOCKED, SERVED

# A time's bin is the leading bits of its floating-point form: 512 bins to each doubling. The first
# bin holds exactly 0, which is most customers' wait.
_DROPPED_BITS = 52 - 9
BINS = 64 * 512
_LOWEST = 2.0**-20  # of a typical service time; the bins reach from there to 2^44

VISITS, WORK, WAITING, ZERO_SIZE, RELATIVE_WAIT = range(5)  # the columns of `VisitSummary.deciles`


@dataclass(frozen=True, eq=False)
class HistogramBins:
    """The edges by which visits are counted: of service times, and of responses."""

    typical: float  # a positive service time, which places the histogram
    decile_edges: Floats  # 9, or none; a size on an edge belongs to the lower decile
    thresholds: Floats  # of the response or the wait, sorted
    of_waits: bool = False  # whether waits are binned as well


class TimeCounts:
    """A histogram of one kind of time, and how many were at most each threshold."""

    def __init__(self, bins: HistogramBins) -> None:
        self.bins = bins
        self.at_most = np.zeros(len(bins.thresholds))
        self._histogram = np.zeros((BINS, 2))  # the times' count and sum
        self._span = np.array([BINS, 0])  # the bins in use

    def add(self, times: Floats) -> None:
        first = int(np.float64(self.bins.typical * _LOWEST).view(np.int64)) >> _DROPPED_BITS
        _add_to_bins(times, times.view(np.int64), first, self._histogram, self._span)
        if len(self.at_most):
            places = np.searchsorted(just_above(self.bins.thresholds), times)
            self.at_most += np.bincount(places, minlength=len(self.at_most) + 1).cumsum()[:-1]

    def merge(self, other: "TimeCounts") -> None:
        self.at_most += other.at_most
        low, high = other._span
        self._histogram[low:high] += other._histogram[low:high]
        self._span[:] = min(self._span[0], low), max(self._span[1], high)

    def histogram(self) -> tuple[Ints, Floats, Floats]:
        """The bins that hold any time, with the count and the mean of each."""
        used = self._span[0] + np.flatnonzero(self._histogram[slice(*self._span), 0])
        counts, totals = self._histogram[used].T
        return used, counts, totals / counts

    def quantile(self, probability: float) -> float:
        """A quantile, as the mean of its bin: within 0.2%, and exact at an atom."""
        _, counts, means = self.histogram()
        if not len(counts):
            return math.nan
        below = np.cumsum(counts)
        return float(means[np.searchsorted(below, probability * below[-1] * (1 - 1e-14))])


class VisitSummary:
    """Sums and histograms of a station's served visits, and counts of its lost ones."""

    def __init__(self, bins: HistogramBins) -> None:
        self.bins = bins
        # For each size decile: visits, service, waits, visits of size 0, and wait/size.
        self.deciles = np.zeros((10, 5))
        self.times = {"response": TimeCounts(bins)}
        if bins.of_waits:
            self.times["wait"] = TimeCounts(bins)
        self.lost = np.zeros(3)  # how many were blocked, how many gave up, and the time they spent

    def add(self, sizes: Floats, waits: Floats) -> None:
        self.times["response"].add(sizes + waits)
        if self.bins.of_waits:
            self.times["wait"].add(waits)
        if len(self.bins.decile_edges):
            _add_to_deciles(sizes, waits, self.bins.decile_edges, self.deciles)
        else:
            _add_to_row(sizes, waits, self.deciles[0])

    def add_with_losses(self, sizes: Floats, waits: Floats, outcomes: Floats) -> None:
        served = outcomes == SERVED
        self.add(sizes[served], waits[served])
        counts = [np.count_nonzero(outcomes == outcome) for outcome in (BLOCKED, ABANDONED)]
        self.lost += [*counts, (sizes + waits)[~served].sum()]

    def merge(self, other: "VisitSummary") -> None:
        self.deciles += other.deciles
        self.lost += other.lost
        for of, counts in self.times.items():
            counts.merge(other.times[of])

    @property
    def sums(self) -> Floats:
        """The columns of `deciles`, over all sizes."""
        return np.asarray(self.deciles.sum(axis=0))

    @property
    def arrivals(self) -> float:
        return float(self.sums[VISITS] + self.lost[:2].sum())


def visit_means(sums: Floats, infinite_slowdown: bool) -> dict[str, float]:
    """Mean size, wait, response and slowdown, from a row of sums. Size 0 has no slowdown."""
    if not sums[VISITS]:
        return {}
    size, wait = (sums[[WORK, WAITING]] / sums[VISITS]).tolist()
    sized = sums[VISITS] - sums[ZERO_SIZE]
    slowdown = 1 + float(sums[RELATIVE_WAIT] / sized) if sized else math.nan
    if infinite_slowdown and wait > 0:
        slowdown = math.inf
    return {"size": size, "wait": wait, "response": size + wait, "slowdown": slowdown}


@kernel
def _add_to_bins(times: Floats, bits: Ints, first: int, histogram: Floats, span: Ints) -> None:
    low, high, places = span[0], span[1], np.empty(len(times), np.uint16)
    for j in range(len(times)):  # apart from the sums, this is vectorised
        at = min(max((bits[j] >> _DROPPED_BITS) - first, int(bits[j] > 0)), BINS - 1)
        low, high, places[j] = min(low, at), max(high, at + 1), at
    for j in range(len(times)):
        at, time = places[j], times[j]
        histogram[at, 0] += 1
        histogram[at, 1] += time
    span[0], span[1] = low, high


@kernel
def _add_to_deciles(sizes: Floats, waits: Floats, edges: Floats, deciles: Floats) -> None:
    places = np.empty(len(sizes), np.uint64)
    for j in range(len(sizes)):  # with a fixed number of edges, this is vectorised
        below = 0
        for edge in range(9):
            below += sizes[j] > edges[edge]
        places[j] = below
    for j in range(len(sizes)):
        size, wait, at = sizes[j], waits[j], places[j]
        deciles[at, VISITS] += 1
        deciles[at, WORK] += size
        deciles[at, WAITING] += wait
        if size > 0:
            deciles[at, RELATIVE_WAIT] += wait / size
        else:
            deciles[at, ZERO_SIZE] += 1


@kernel
def _add_to_row(sizes: Floats, waits: Floats, row: Floats) -> None:
    """Add visits to one row of sums. Those stay in registers, which is over twice as fast."""
    work, waiting, relative, empty = row[WORK], row[WAITING], row[RELATIVE_WAIT], 0
    for j in range(len(sizes)):
        size, wait = sizes[j], waits[j]
        work, waiting, empty = work + size, waiting + wait, empty + (size == 0)
        relative += wait / size if size > 0 else 0.0
    row[WORK], row[WAITING], row[RELATIVE_WAIT] = work, waiting, relative
    row[VISITS] += len(sizes)
    row[ZERO_SIZE] += empty
