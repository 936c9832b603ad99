"""`periods`: a queue's log, cut into the parts of the day."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from resamp.core.errors import InputError
from resamp.core.executors import Serial
from resamp.data.cells.dates import DAY
from resamp.data.cells.parsing import read_cell
from resamp.data.columns.ranges import in_unit, times_of_day
from resamp.models.inputs.columns import ColumnReader
from resamp.models.inputs.reader import InputReader
from resamp.models.inputs.where import PeriodInput
from resamp.models.job import Job, no_progress
from resamp.spec.schema import Spec
from resamp.spec.schema.inputs import FileInput, Range

_KEY = ("queue", "periods")
_MINUTES = 24 * 60
_Log = tuple[Path, str | None]  # a file and its sheet


@dataclass(frozen=True)
class Period:
    name: str  # its start, such as 10:00
    arrivals: int  # over all the days
    job: Job | InputError  # with the rows of this period alone, or why they cannot be used


def periods(job: Job) -> list[Period]:
    """A job for each period of the day in which anyone arrives.

    Inputs from other files than the log are the same in them all.
    """
    length, clocks = period_length(job.spec), log_clocks(job.spec)
    arrivals = _arrivals_by_minute(job).reshape(-1, length).sum(axis=1)
    reader, found = InputReader(job.folder, warn_of_pairs=False), []
    for number in np.flatnonzero(arrivals).tolist():
        start, end = number * length, (number + 1) * length
        edges = {"from": _clock_time(start)}
        if end < _MINUTES:
            edges["to"] = _clock_time(end)
        spec = _within(job.spec, clocks, Range.model_validate(edges))
        own: Job | InputError
        try:
            own = replace(job, spec=spec, inputs=reader.read(spec)[0])
            own = replace(own, executor=Serial(), progress=no_progress, for_plot=False)
        except InputError as error:
            own = error
        found.append(Period(edges["from"], int(arrivals[number]), own))
    return found


def period_length(spec: Spec) -> int:
    """The length of each period of the day, in minutes."""
    assert spec.queue is not None
    cell = read_cell(spec.queue.periods or "")
    minutes = in_unit(cell.value, cell.unit, "s") / 60 if cell.unit else 0.0
    if not minutes >= 1 or minutes % 1 or _MINUTES % minutes:
        raise InputError(
            "must be a whole number of minutes that divides the day, with its unit, such as 1h or "
            f'30min, not "{spec.queue.periods}".',
            _KEY,
        )
    return int(minutes)


def log_clocks(spec: Spec) -> dict[_Log, FileInput]:
    """For each file that holds arrivals, the first input with their timestamps."""
    assert spec.queue is not None
    if spec.queue.records is not None:
        raise InputError("each period would overwrite the records. Remove one of the two.", _KEY)
    clocks: dict[_Log, FileInput] = {}
    for name in spec.queue.inputs("arrivals"):
        given = spec.inputs[name]
        if not isinstance(given, FileInput) or not given.timestamps:
            raise InputError(
                f"{name} does not say at what time of day each customer came. Read it from a log, "
                "with timestamps: true.",
                _KEY,
            )
        clocks.setdefault((Path(given.file), given.sheet), given)
    if not clocks:
        raise InputError("a closed loop has no log of arrivals to cut into periods.", _KEY)
    return clocks


def _arrivals_by_minute(job: Job) -> np.ndarray:
    assert job.spec.queue is not None
    reader, counts = ColumnReader(job.folder), np.zeros(_MINUTES, dtype=np.int64)
    for name in job.spec.queue.inputs("arrivals"):
        given = job.spec.inputs[name]
        assert isinstance(given, FileInput)
        table = reader.read(name, given, job.spec).table
        assert table is not None
        try:
            clock = times_of_day(table, _clock_column(given), given.day_first)
        except InputError as error:
            raise InputError(f"{name} has no times of day: {error.message}", _KEY) from None
        if clock.max() >= DAY:
            raise InputError(f"{name} has no times of day: its clock runs past 24:00.", _KEY)
        counts += np.bincount(clock // (DAY // _MINUTES), minlength=_MINUTES)
    return counts


def _within(spec: Spec, clocks: dict[_Log, FileInput], period: Range) -> Spec:
    assert spec.queue is not None
    inputs = dict(spec.inputs)
    for name, given in spec.inputs.items():
        if isinstance(given, FileInput) and (log := clocks.get((Path(given.file), given.sheet))):
            clock = given if given.timestamps else log
            inputs[name] = PeriodInput.model_construct(
                given.model_fields_set,
                **{**dict(given), "day_first": clock.day_first},
                clock=_clock_column(clock),
                period=period,
            )
    queue = spec.queue.model_copy(update={"periods": None})
    return spec.model_copy(update={"inputs": inputs, "queue": queue})


def _clock_column(given: FileInput) -> str:
    return given.column or "1"


def _clock_time(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"
