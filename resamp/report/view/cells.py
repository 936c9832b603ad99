"""Values, intervals, targets and verdicts as the text of a cell."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from resamp.core.targets import Target
from resamp.report.numbers import rounded
from resamp.report.table import Row
from resamp.report.text import setting_text, visible
from resamp.report.view.parts import BLANK, Cell, Tone, Viewable, has_spec_file

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
TONES: Mapping[str, Tone] = {
    **dict.fromkeys(("met", "passed", "faster", "equivalent"), "good"),
    **dict.fromkeys(("failed", "slower"), "bad"),
    "undecided": "unsure",
}
_READABLE = (0.1, 100_000)  # a time outside this range is given in another unit


@dataclass(frozen=True)
class Unit:
    """The unit to show a figure in, and the factor that takes it there."""

    name: str = ""
    factor: float = 1.0


def readable_unit(report: Viewable, unit: str | None, values: Iterable[Any]) -> Unit:
    """Another unit of time if the values are hard to read in theirs, and no spec chose it."""
    least = min((abs(value) for value in values if is_finite(value) and value), default=1.0)
    if unit not in SECONDS or _READABLE[0] <= least < _READABLE[1] or has_spec_file(report):
        return Unit(unit or "")
    seconds = least * SECONDS[unit]
    name = max((name for name in SECONDS if SECONDS[name] <= seconds), key=_size, default="ns")
    return Unit(name, SECONDS[unit] / SECONDS[name])


def _size(unit: str) -> float:
    return SECONDS[unit]


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def is_finite(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def value_text(value: Any, error: float | None = None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if value is None or isinstance(value, Real):
        return rounded(None if value is None else float(value), error)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    return visible(setting_text(value))


def share_text(share: Any) -> str:
    """A share of 1 as a percentage, which is never 0 or 100 by rounding."""
    if not is_finite(share):
        return "-"
    digits = 2
    while share < 1 and float(f"{100 * share:.{digits}g}") == 100:
        digits += 1
    return f"{rounded(100 * share, digits=digits)}%"


def figures(values: Sequence[Any], error: float | None, factor: float = 1.0) -> list[str]:
    """Values rounded alike, without the decimals that are 0 in all of them."""
    error = None if error is None else error * factor
    texts = [rounded(None if value is None else value * factor, error) for value in values]
    decimal = [place for place, text in enumerate(texts) if "." in text and "e" not in text]
    near_one = any(texts[i].rstrip("0") == "1." and values[i] * factor != 1 for i in decimal)
    while decimal and not near_one and all(texts[place].endswith("0") for place in decimal):
        for place in decimal:
            texts[place] = texts[place][:-1].removesuffix(".")
        decimal = [place for place in decimal if "." in texts[place]]
    return texts


def limits_text(lower: str, upper: str) -> str:
    """An interval in words, from its rounded limits."""
    if "-" in (lower, upper):
        return "no interval"
    if lower == "-inf":
        return "no limits" if upper == "inf" else f"at most {upper}"
    return f"at least {lower}" if upper == "inf" else f"{lower} to {upper}"


def interval_cell(
    value: Any, lower: Any, upper: Any, error: float | None = None, factor: float = 1.0
) -> Cell:
    """A cell such as "113 (104 to 124)". Without `error`, the interval's width sets the digits."""
    if all(map(is_missing, (value, lower, upper))):
        return BLANK
    if error is None and is_finite(lower) and is_finite(upper):
        error = (upper - lower) / 4
    text, low, high = figures((value, lower, upper), error, factor)
    if lower == upper == value:  # an infinite estimate has no spread, yet is not known exactly
        return Cell(text, "exact" if is_finite(value) else "")
    return Cell(text, limits_text(low, high))


def target_of(row: Row) -> Target:
    at = row["at"] if is_finite(row.get("at")) else None
    return Target(row["target"], at, row.get("of") or "response", row.get("class"))


def target_text(row: Row) -> str:
    """A row's target in words, such as "p95 wait", from `target`, `at`, `of` and `class`."""
    if is_finite(row.get("at")) and row["target"] not in ("below", "above", "quantile"):
        return f"{row['target']} at {rounded(row['at'], digits=10)}"
    return str(target_of(row))


def roughly(count: float) -> int:
    """The count, rounded up to two significant digits."""
    step = int(10 ** max(len(str(math.ceil(count))) - 2, 0))
    return math.ceil(count / step) * step
