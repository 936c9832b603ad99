"""Requirements in words: each one, its verdict, and the count of the verdicts."""

import math
from collections import Counter
from collections.abc import Sequence

from resamp.core.arrays import rounding_slack
from resamp.core.wording import listed
from resamp.report.numbers import estimate_unit, rounded
from resamp.report.table import Row
from resamp.report.view.cells import (
    TONES,
    figures,
    is_finite,
    roughly,
    share_text,
    target_of,
    target_text,
)
from resamp.report.view.parts import Cell, Tone, Viewable

_WORST_FIRST = ("failed", "undecided", "met")
_UNDECIDED = {"undecided": ("is undecided", "are undecided")}


def requirement_text(row: Row, unit: str | None, *, target: bool = True) -> str:
    """A requirement in words: "p99 <= 300 ms", or "<= 300 ms" without the target."""
    limit = f"{row['limit']:.15g}"
    if row["target"] == "failed":
        limit = f"{100 * row['limit']:.12g}%"
    elif unit and not target_of(row).is_probability:
        limit += f" {unit}"
    stated = f"{'<=' if row['side'] == 'at_most' else '>='} {limit}"
    return f"{target_text(row)} {stated}" if target else stated


def verdict_cell(row: Row) -> Cell:
    """The verdict, with the bound that decided it or the observations that would."""
    verdict = row["verdict"]
    has_failed, at_most = verdict == "failed", row["side"] == "at_most"
    bound = row["opposite"] if has_failed else row["bound"]
    aside = ""
    if verdict == "undecided" and is_finite(row["needed"]):
        aside = f"need {roughly(row['needed']):,} more"
    elif bound == row["estimate"] and not row["se"]:
        aside = "exact"
    # An overload fails whatever its bound.
    elif is_finite(bound) and (not has_failed or (bound > row["limit"]) == at_most):
        aside = f"{'at most' if at_most != has_failed else 'at least'} {_bound_text(bound, row)}"
    return Cell(verdict, aside, TONES[verdict])


def _bound_text(bound: float, row: Row) -> str:
    """A requirement's bound, with enough digits to tell it from the limit."""
    gap = abs(bound - row["limit"])
    error = min(row["se"] or math.inf, gap) if gap > rounding_slack(bound) else 0.0
    if row["target"] == "failed":
        return share_text(bound) if gap > bound / 10 else f"{rounded(100 * bound, 100 * error)}%"
    return figures([bound], error)[0]


def requirements_verdict(report: Viewable, rows: Sequence[Row]) -> tuple[str, Tone]:
    """One sentence on whether the requirements are met, and its tone.

    It is empty for a search among designs, whose summary names the best.
    """
    if not rows or "staffing" in report.sheets or report.sweep_keys[:1] not in ((), ("series",)):
        return "", ""
    stated = {requirement_text(row, row.get("unit") or estimate_unit(report.meta)) for row in rows}
    worst = min((row["verdict"] for row in rows), key=_WORST_FIRST.index)
    by_series: dict[object, list[str]] = {}
    for row in rows:
        by_series.setdefault(row.get("series"), []).append(row["verdict"])
    if len(rows) == 1:
        return f"{worst.capitalize()}: {stated.pop()}.", TONES[worst]
    if len(by_series) == 1:
        counts = Counter(row["verdict"] for row in rows)
        verbs = {"failed": ("failed", "failed"), "met": ("is met", "are met")} | _UNDECIDED
        clauses = [(counts[each], verbs[each][0], verbs[each][1]) for each in _WORST_FIRST]
        return count_sentence(clauses, "requirements"), TONES[worst]
    counts = Counter(min(own, key=_WORST_FIRST.index) for own in by_series.values())
    return _of_series(counts, stated.pop() if len(stated) == 1 else "the requirements"), TONES[
        worst
    ]


def _of_series(counts: Counter[str], required: str) -> str:
    """The count of series that pass the requirements. An undecided one does not pass."""
    total, failed, undecided = counts.total(), counts["failed"], counts["undecided"]
    if not failed and not undecided:
        return f"{'Both' if total == 2 else f'All {total:,}'} series meet {required}."
    if not undecided:
        return f"{failed:,} of {total:,} series {'fails' if failed == 1 else 'fail'} {required}."
    doubt = f"{'is' if undecided == 1 else 'are'} undecided"
    if not failed:
        return f"{undecided:,} of {total:,} series {doubt} on {required}, and none fails."
    return (
        f"{failed + undecided:,} of {total:,} series do not pass {required}: {failed:,} failed, "
        f"and {undecided:,} {doubt}."
    )


def count_sentence(clauses: Sequence[tuple[int, str, str]], things: str) -> str:
    """Counts with their verbs as a sentence, such as "2 of 3 series fail, and 1 is undecided".

    Each verb is given for one thing and for several.
    """
    total = sum(count for count, _, _ in clauses)
    told = [(count, one if count == 1 else several) for count, one, several in clauses if count]
    (count, verb), *rest = told
    parts = [f"{count:,} of {total:,} {things} {verb}", *(f"{n:,} {verb}" for n, verb in rest)]
    return f"{listed(parts, last=', and ')}."
