"""Draws a queue's resamples in batches, each with its own stream, on any executor."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.errors import InputError
from resamp.core.executors import Executor, Serial
from resamp.core.streams import stream
from resamp.queues.replay.estimators import BootstrapEstimator
from resamp.queues.replay.samples import TraceBatch, draw_orders, gather

R = TypeVar("R")

# Work is counted in steps of the recurrence, of which a core does about a billion a second.
DRAW_COST = 8  # of drawing one value
_BATCH_WORK = 1e7  # for one replay of each trace
_MOST_WORK = 3e12  # so, most of an hour
_BATCH_VALUES = 2**22  # bounds a batch's memory
_FEWEST_TRACES = 4  # to fill a vector register


@dataclass(frozen=True, eq=False)
class ResampleBatches:
    """Splits an estimator's resamples into batches, and runs them on an executor."""

    estimator: BootstrapEstimator
    executor: Executor

    def map(
        self,
        function: Callable[[np.random.Generator, int], R],
        seed: int,
        count: int,
        cost: float,
    ) -> Iterator[R]:
        """Call `function` on batches that add up to `count` traces, each of which costs `cost`.

        A batch's size depends on the samples alone, so `cost` does not change what is drawn.
        """
        if count * cost > _MOST_WORK:
            raise InputError(
                f"this interval would take about {count * cost / 3.6e12:.2g} hours of one core on "
                "so long a trace. Lower interval.resamples, or use auto without calibration.",
                ("interval",),
            )
        estimator = self.estimator
        size = min(_BATCH_VALUES / estimator.rows, _BATCH_WORK / estimator.cost)
        size = _FEWEST_TRACES * max(int(size / _FEWEST_TRACES), 1)
        tasks = [(function, seed, at, min(size, count - at)) for at in range(0, count, size)]
        return (self.executor if len(tasks) > 1 else Serial()).map(_run, tasks)

    def resamples(
        self, function: Callable[[TraceBatch], list[Floats]], seed: int, count: int, cost: float
    ) -> list[Floats]:
        """Apply `function` to `count` resamples. Its arrays have a row for each resample."""
        task = partial(_on_resamples, self.estimator, function)
        parts = self.map(task, seed, count, cost + DRAW_COST * self.estimator.rows)
        return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


def _on_resamples(
    estimator: BootstrapEstimator,
    function: Callable[[TraceBatch], R],
    rng: np.random.Generator,
    count: int,
) -> R:
    return function(gather(estimator.samples, draw_orders(estimator.samples, rng, count)))


def _run(task: tuple[Callable[[np.random.Generator, int], R], int, int, int]) -> R:
    function, seed, start, count = task
    return function(stream(seed, "batch", start), count)
