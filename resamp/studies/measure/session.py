"""Takes the runs of `measure` in randomised blocks, and keeps their readings and the time."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from resamp.core.arrays import Floats
from resamp.data.exports.tools.saved_runs import METRIC_UNITS
from resamp.report.model import Row
from resamp.studies.measure.instruments import Instrument, Reading
from resamp.studies.measure.journal import Journal

Stop = Literal["decided", "width", "max_time", "max_runs", "unreachable", "constant", "interrupted"]
ShowStatus = Callable[[str], None]

_GRACE_SECONDS = 1.0


@dataclass(frozen=True)
class RunLimits:
    """The most time and runs that `measure` may take."""

    seconds: float
    runs: int  # of each command


class _Run(NamedTuple):
    number: int
    block: int
    reading: Reading


class Session:
    """Takes the runs of `measure`, and keeps them. It can be reported on after any interruption."""

    def __init__(
        self,
        instrument: Instrument,
        limits: RunLimits,
        unit: str | None,
        rng: np.random.Generator,
        journal: Journal | None,
        show: ShowStatus | None,
    ) -> None:
        self.instrument, self.limits, self.unit = instrument, limits, unit
        self._rng, self._journal, self._show = rng, journal, show
        self._runs: dict[str, list[_Run]] = {name: [] for name in instrument.names}
        self._positions = {name: place for place, name in enumerate(instrument.names, 1)}
        self._spent = dict.fromkeys(instrument.names, 0.0)
        self._longest = 0.0
        self._run, self._block = (journal.last_run, journal.last_block) if journal else (0, 0)
        self._start = time.monotonic()
        self._answer, self._expected_end = "", math.inf

    @property
    def sizes(self) -> dict[str, int]:
        return {name: len(runs) for name, runs in self._runs.items()}

    @property
    def costs(self) -> dict[str, float]:
        """The mean seconds that one run of each name has taken, with its preparation."""
        return {name: self._spent[name] / max(size, 1) for name, size in self.sizes.items()}

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def is_time_up(self) -> bool:
        return self.seconds >= self.limits.seconds

    @property
    def is_watched(self) -> bool:
        return self._show is not None

    def values(self, name: str, metric: str = "value") -> Floats:
        return np.array([getattr(run.reading, metric) for run in self._runs[name]], float)

    def metrics(self, names: Sequence[str]) -> Iterator[tuple[str, str, list[Floats]]]:
        """Each further metric that every run of these names has, with its unit and its values."""
        for metric, unit in METRIC_UNITS.items():
            columns = [self.values(name, metric) for name in names]
            if all(np.isfinite(values).all() for values in columns):
                yield metric, unit, columns

    def rows(self) -> Iterator[Row]:
        """The table `runs`, in the order taken."""
        named = sorted((run, name) for name, runs in self._runs.items() for run in runs)
        return (self._row(name, run) for run, name in named)

    def warm_up(self, runs: int) -> None:
        for number in range(runs):
            for name in self.instrument.names:
                if self._show:
                    self._show(f"Warming up: run {number + 1} of {runs}")
                self._read(name)
            if self.is_time_up:
                return

    def take_block(self, names: Sequence[str]) -> None:
        """Take one run of each of these names, in a random order."""
        self._block += 1
        for place in self._rng.permutation(len(names)):
            name = names[place]
            if self._show:
                self._show(self._status())
            reading, seconds = self._read(name)
            self._run += 1
            run = _Run(self._run, self._block, reading)
            if self._journal:
                self._journal.append(self._row(name, run))
            self._runs[name].append(run)
            self._spent[name] += seconds

    def announce(self, answer: str, seconds_needed: float) -> None:
        """Set what the progress line says. The seconds are infinite if there is no forecast."""
        self._answer, self._expected_end = answer, self.seconds + seconds_needed

    def _read(self, name: str) -> tuple[Reading, float]:
        """Take one run, and give its reading and the seconds that it took.

        When the time is up, a run may finish unless it is far slower than any so far.
        """
        start = self.seconds
        left = max(self.limits.seconds - start, 0.0) + 2 * self._longest + _GRACE_SECONDS
        reading = self.instrument.read(name, left)
        seconds = self.seconds - start
        self._longest = max(self._longest, seconds)
        return reading, seconds

    def _row(self, name: str, run: _Run) -> Row:
        place = {"run": run.number, "block": run.block, "name": name, "unit": self.unit}
        return place | run.reading._asdict() | {"position": self._positions[name]}

    def _status(self) -> str:
        sizes, now = self.sizes, self.seconds
        to_the_limit = sum(cost * (self.limits.runs - sizes[n]) for n, cost in self.costs.items())
        most = min(self.limits.seconds - now, to_the_limit or math.inf)
        parts = [f"{sum(sizes.values()):,} runs"]
        if 0 < self._expected_end - now < most:
            parts.append(f"about {rough_duration(self._expected_end - now)} left")
        elif most < math.inf:
            parts.append(f"at most {rough_duration(max(most, 0.0))} left")
        return ", ".join(parts) + (f": {self._answer}" if self._answer else "")


def rough_duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.{1 if seconds < 10 else 0}f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
