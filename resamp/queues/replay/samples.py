"""A queue's independent samples, and the many resampled traces that are replayed side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from resamp.core.arrays import Floats, Ints
from resamp.core.distributions import Distribution

# For each input, (customers, runs): the row of its sample that each customer of each run takes.
Orders = Mapping[str, Ints]

_BATCH_ROWS = 2**22  # bounds the memory that one batch of resamples takes


@dataclass(frozen=True, eq=False)
class JointSample:
    """One input, or several that were measured row by row and are resampled together."""

    columns: Mapping[str, Floats]
    block: int = 1  # how many successive rows a resample keeps together
    known: Distribution | None = None  # if given, the column stands in for it and is not resampled

    @property
    def name(self) -> str:
        return "+".join(self.columns)

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def picks(self, rng: np.random.Generator, count: int, factor: int = 1) -> Ints:
        """(size × factor, count) the rows of `count` resamples.

        Blocks wrap around the end, so that every row is as likely.
        """
        length = self.size * factor
        if self.known is not None:
            return in_order(length, count) % self.size
        starts = rng.integers(self.size, size=(-(-length // self.block), count))
        if self.block == 1:
            return starts
        blocks = sliding_window_view(np.arange(self.size + self.block) % self.size, self.block)
        return np.ascontiguousarray(blocks[starts.T].reshape(count, -1)[:, :length].T)

    def reorderings(self, rng: np.random.Generator, count: int) -> Ints:
        """(size, count) shuffles of the rows, or rotations if they come in blocks."""
        rows = in_order(self.size, count)
        if self.block == 1:
            return np.asarray(rng.permuted(rows, axis=0))
        return np.asarray((rows + rng.integers(self.size, size=count)) % self.size)

    def taking(self, rows: Ints) -> "JointSample":
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()})


@dataclass(frozen=True, eq=False)
class TraceBatch:
    """A batch of resampled traces in one array: each input's rows in turn, by a column a trace."""

    values: Floats
    spans: Mapping[str, slice]

    def __getitem__(self, name: str) -> Floats:
        return self.values[self.spans[name]]

    @property
    def count(self) -> int:
        return int(self.values.shape[1])

    @classmethod
    def empty(cls, lengths: Mapping[str, int], count: int) -> "TraceBatch":
        ends = np.cumsum(list(lengths.values())).tolist()
        spans = dict(zip(lengths, map(slice, [0, *ends], ends), strict=False))
        return cls(np.empty((ends[-1], count)), spans)

    @classmethod
    def of(cls, columns: Mapping[str, Floats]) -> "TraceBatch":
        """Stack each input's (rows, traces) array."""
        lengths = {name: len(values) for name, values in columns.items()}
        traces = cls.empty(lengths, next(iter(columns.values())).shape[1])
        for name, values in columns.items():
            traces[name][:] = values
        return traces


def measured(samples: Sequence[JointSample]) -> list[JointSample]:
    """The samples that are observations, and not stand-ins for a known distribution."""
    return [sample for sample in samples if sample.known is None]


def in_order(length: int, count: int) -> Ints:
    return np.broadcast_to(np.arange(length)[:, None], (length, count))


def draw_orders(
    samples: Sequence[JointSample], rng: np.random.Generator, count: int, factor: int = 1
) -> Orders:
    """The rows of `count` bootstrap resamples of each input, `factor` times as long as it."""
    return by_input(samples, [sample.picks(rng, count, factor) for sample in samples])


def order_batches(
    samples: Sequence[JointSample], rng: np.random.Generator, count: int, factor: int = 1
) -> Iterator[Orders]:
    """The rows of `count` bootstrap resamples, a few at a time if the samples are long."""
    step = max(_BATCH_ROWS // (factor * sum(sample.size for sample in samples)), 1)
    for start in range(0, count, step):
        yield draw_orders(samples, rng, min(step, count - start), factor)


def by_input(samples: Sequence[JointSample], picks: Sequence[Ints]) -> dict[str, Ints]:
    """Map each input's name to the rows that were picked for its joint sample."""
    pairs = zip(samples, picks, strict=True)
    return {name: rows for sample, rows in pairs for name in sample.columns}


def gather(samples: Sequence[JointSample], orders: Orders | None = None) -> TraceBatch:
    """The traces made of the rows in `orders` or, with none, the one that was measured."""
    columns = {name: values for sample in samples for name, values in sample.columns.items()}
    if orders is None:
        return TraceBatch.of({name: values[:, None] for name, values in columns.items()})
    count = next(iter(orders.values())).shape[1]
    traces = TraceBatch.empty({name: len(orders[name]) for name in columns}, count)
    for name, values in columns.items():
        values.take(orders[name], out=traces[name], mode="clip")  # "raise" would make a copy
    return traces


def reordered(samples: Sequence[JointSample], rng: np.random.Generator, count: int) -> TraceBatch:
    """`count` reorderings of the observed trace, which all have its resampling distribution."""
    return gather(samples, by_input(samples, [s.reorderings(rng, count) for s in samples]))
