"""How much each event of a Boolean formula matters to the formula's probability."""

from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats
from resamp.systems.formula.logic import Logic
from resamp.systems.propagation.pmfs import RARE

_MOST_CELLS = 2**23  # a limit on memory


class Importance(NamedTuple):
    """The importance measures of each basic event.

    P is the top event's probability, and P1 and P0 are that with the event and without it.
    """

    probability: Floats  # p
    birnbaum: Floats  # P1 - P0
    criticality: Floats  # p (P1 - P0) / P
    raw: Floats  # the risk achievement worth, P1 / P
    rrw: Floats  # the risk reduction worth, P / P0


def importance(logic: Logic, chances: Floats, top: int = 1) -> Importance:
    """Each event's importance measures, from its (events, 2) chances of 0 and 1.

    `top` is the formula's value in the top event.

    Where that is 0, each event is its part's being 0 too. A ratio of 0 to 0 is NaN.
    """
    found = logic.chances(list(chances[:, :, None]))
    total, birnbaum = found[-1][top, 0], logic.slopes(found)
    p, q = chances[:, top], chances[:, 1 - top]
    given = np.array([total - p * birnbaum, total + q * birnbaum])
    # Where that subtraction would lose digits, the formula is solved again with the event fixed.
    states, events = np.nonzero(given < RARE * total)
    batch = max(_MOST_CELLS // sum(module.diagram.size for module in logic.modules), 1)
    for start in range(0, len(events), batch):
        state, event = states[start : start + batch], events[start : start + batch]
        fixed = np.repeat(chances[:, :, None], len(event), axis=2)
        fixed[event, top, np.arange(len(event))] = state
        fixed[event, 1 - top, np.arange(len(event))] = 1 - state
        given[state, event] = logic.chances(list(fixed))[-1][top]
    with np.errstate(divide="ignore", invalid="ignore"):
        return Importance(p, birnbaum, p * birnbaum / total, given[1] / total, total / given[0])
