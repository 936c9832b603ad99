"""Searches for the fewest servers that are enough, taking it that more servers never do harm."""

from collections.abc import Callable, Sequence

Counts = tuple[int, ...]  # of the servers at each station that is being staffed

_NEAR_STEPS = 2  # taken upward from a guess, before asking whether any number is enough


def fewest(is_enough: Callable[[int], bool], guess: int, least: int, most: int) -> int | None:
    """The least number of servers from `least` to `most` that is enough, or None.

    Steps double away from the guess until they pass the answer, and then halve. So a good guess
    takes two trials.
    """
    guess = max(min(guess, most), least)
    too_few, enough, step = guess, guess, 1
    if is_enough(guess):
        while (too_few := max(enough - step, least - 1)) >= least and is_enough(too_few):
            enough, step = too_few, 2 * step
    else:
        while not is_enough(enough := min(too_few + step, most)):
            if enough == most or (step == 2 ** (_NEAR_STEPS - 1) and not is_enough(most)):
                return None
            too_few, step = enough, 2 * step
    while enough - too_few > 1:
        middle = (enough + too_few) // 2
        if is_enough(middle):
            enough = middle
        else:
            too_few = middle
    return enough


def fewest_at(
    place: int, others: Counts, is_enough: Callable[[Counts], bool], guess: int, limits: range
) -> int | None:
    """The fewest servers at the station `place`, while the others keep their counts."""
    return fewest(
        lambda count: is_enough(_with(others, place, count)), guess, limits[0], limits[-1]
    )


def fewest_together(
    shortfall: Callable[[Counts], float], guesses: Counts, limits: Sequence[range]
) -> Counts | None:
    """Servers for several stations that leave no `shortfall` and none to spare, or None.

    Each station starts from what it needs when the others have plenty. Servers are then added
    where they help most, and any that later ones made needless are taken away.
    """

    def is_enough(counts: Counts) -> bool:
        return shortfall(counts) == 0

    plenty, places = tuple(own[-1] for own in limits), range(len(limits))
    counts: Counts = ()
    for place in places:
        if (alone := fewest_at(place, plenty, is_enough, guesses[place], limits[place])) is None:
            return None
        counts += (alone,)
    needed = counts
    while not is_enough(counts):
        growing = [place for place in places if counts[place] < plenty[place]]
        growing.sort(key=lambda place: counts[place] - needed[place])  # ties take turns
        counts = min((_with(counts, place, counts[place] + 1) for place in growing), key=shortfall)
    for place in places:
        while counts[place] > needed[place] and is_enough(_with(counts, place, counts[place] - 1)):
            counts = _with(counts, place, counts[place] - 1)
    return counts


def _with(counts: Counts, place: int, count: int) -> Counts:
    return (*counts[:place], count, *counts[place + 1 :])
