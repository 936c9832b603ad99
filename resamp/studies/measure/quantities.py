"""The options of `measure` that are counts, durations or widths, checked."""

import math
import re
from datetime import timedelta
from numbers import Integral, Real

import numpy as np

from resamp.core.errors import InputError
from resamp.data.cells.durations import convert, seconds_in, time_unit
from resamp.studies.measure.session import RunLimits

_SECONDS, _RUNS = 300.0, 100_000  # the default limits
_WITH_UNIT = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?) ?([^\W\d]*)")


def limits_of(max_time: object, max_runs: object) -> RunLimits:
    """The limits of --max-time and --max-runs. Stating the runs lifts the default on the time."""
    runs = _RUNS if max_runs is None else count_of(max_runs, 2, "--max-runs")
    if max_time is None:
        return RunLimits(_SECONDS if max_runs is None else math.inf, runs)
    return RunLimits(amount_in("s", max_time, "--max-time"), runs)


def count_of(given: object, least: int, option: str) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < least:
        raise InputError(f"must be a whole number, {least} or more, not {given!r}.", place=option)
    return int(given)


def amount_in(unit: str | None, given: object, option: str) -> float:
    """Read an option's positive number, or a time such as 5min, in `unit`.

    A bare number is in that unit already.
    """
    amount, stated = _parsed(given)
    if not 0 < amount < math.inf:
        message = f"must be a number above 0, or a time such as 500ms or 5min, not {given!r}."
        raise InputError(message, place=option)
    if stated is None:
        return amount
    if not (own := time_unit(unit or "")):
        message = f"it is in {stated}, and the measurements are no times. Give it with no unit."
        raise InputError(message, place=option)
    return float(convert(np.array([amount]), stated, own)[0])


def _parsed(given: object) -> tuple[float, str | None]:
    if isinstance(given, timedelta):
        return given.total_seconds(), "s"
    if isinstance(given, Real) and not isinstance(given, bool):
        return float(given), None
    text = str(given).strip()
    if not (match := _WITH_UNIT.fullmatch(text)):
        return seconds_in(text) or math.nan, "s"
    stated = time_unit(match[2])
    try:
        return math.nan if match[2] and not stated else float(match[1]), stated
    except ValueError:
        return math.nan, None
