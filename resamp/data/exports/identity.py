"""Matches the series of two files by benchmark and parameters, even where their names differ."""

from collections import defaultdict
from collections.abc import Mapping

from resamp.data.exports.series import Identity


def matches(old: Mapping[str, Identity], new: Mapping[str, Identity]) -> dict[str, str]:
    """For each series of `old` that `new` has too, its name there.

    Two are the same if no parameter that both state differs, and each is the other's closest.
    """
    forwards, backwards = _closest(old, new), _closest(new, old)
    return {ours: theirs for ours, theirs in forwards.items() if backwards.get(theirs) == ours}


def _closest(ours: Mapping[str, Identity], theirs: Mapping[str, Identity]) -> dict[str, str]:
    namesakes = defaultdict(list)
    for name, identity in theirs.items():
        namesakes[identity.name].append(name)
    found = {}
    for name, own in ours.items():
        likeness = {
            other: _likeness(own, theirs[other])
            for other in namesakes[own.name]
            if _may_be_same(own.parameters, theirs[other].parameters)
        }
        most = max(likeness.values(), default=None)
        best = [other for other, value in likeness.items() if value == most]
        if len(best) == 1:
            found[name] = best[0]
        elif name in best:  # namesakes that only their order tells apart
            found[name] = name
    return found


def _may_be_same(ours: Mapping[str, str], theirs: Mapping[str, str]) -> bool:
    return all(theirs.get(key, value) == value for key, value in ours.items())


def _likeness(first: Identity, second: Identity) -> tuple[int, int]:
    """A key that ranks how alike two benchmarks are.

    It is higher for fewer parameters that only one states, and then for more settings in common.
    """
    unshared = first.parameters.keys() ^ second.parameters.keys()
    return -len(unshared), len(first.settings.items() & second.settings.items())
