"""The gates of --fail-if, which turn the verdicts of comparisons into a pass or a failure."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from resamp.core.errors import InputError
from resamp.data.exports.directions import Direction

GATES = ("worse", "undecided", "higher", "lower")


class Outcome(NamedTuple):
    """What a gate needs to know of one comparison."""

    variant: str
    verdict: str
    better: Direction | None = "lower"  # None if neither is known to be
    metric: str | None = None  # None for the main one
    station: str | None = None  # None for the whole


def gates_of(given: object) -> list[str]:
    """The option `fail_if`, which is one gate, several or None."""
    if given is None:
        return []
    gates = list(given) if isinstance(given, list | tuple) else [given]
    if wrong := [gate for gate in gates if gate not in GATES]:
        message = f"must be worse, undecided, higher or lower, not {wrong[0]!r}."
        raise InputError(message, place="--fail-if")
    return list(map(str, gates))


def offences(
    gates: Sequence[str], outcomes: Iterable[Outcome], lost: Mapping[str, str] | None = None
) -> list[str]:
    """Why the gates do not pass, in a phrase for each reason; empty if they do.

    `lost` says what became of each series that the new file lacks, such as "is missing".
    """
    fates = (lost or {}) if "worse" in gates else {}
    offenders = [
        each
        for each in outcomes
        if _offends(each, gates) and not (each.metric == "failed" and each.variant in fates)
    ]
    overall = {each.variant for each in offenders if each.station is None and not each.metric}
    phrases = [_phrase(each, each.variant in overall) for each in offenders]
    phrases += (f"{name} {fate}" for name, fate in fates.items())
    return list(dict.fromkeys(phrases))


def _offends(outcome: Outcome, gates: Sequence[str]) -> bool:
    if outcome.metric is None and outcome.verdict in gates:
        return True
    has_moved = outcome.verdict in ("lower", "higher")
    return "worse" in gates and has_moved and outcome.better not in (None, outcome.verdict)


def _phrase(outcome: Outcome, is_overall: bool) -> str:
    """Why one comparison fails a gate. A station is named only if the whole queue passes."""
    if outcome.metric == "failed":
        return f"{outcome.variant} fails more often"
    if outcome.metric:
        return f"{outcome.variant} is {outcome.verdict} in {outcome.metric}"
    place = "" if is_overall else f" at {outcome.station}"
    return f"{outcome.variant} is {outcome.verdict}{place}"
