"""The order-statistic interval (Fioshin 2005, section 9.6)."""

import math

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.errors import InputError
from resamp.inference.intervals.bootstrap import BootstrapDistribution
from resamp.inference.model import Limits, Repeatable, offers
from resamp.inference.types import Request


def rank(request: Request) -> int:
    """How far in from its end of the sorted experiments each limit lies; 1 is the extreme."""
    place = int(_rank(np.array(request.miss), request.experiments))
    if place == 0:
        raise InputError(
            f"{request.experiments} experiments cannot show a limit at level {request.level:g}. "
            f"Ask for {math.ceil(1 / request.miss - 1e-9)} or more, or lower the level.",
            ("interval", "experiments"),
        )
    return place


def order_statistic(boot: BootstrapDistribution) -> Limits:
    """The ⌊αk⌋-th smallest and largest of k `simple` estimates; infinite where ⌊αk⌋ is 0."""
    if not offers(boot.model, Repeatable):
        raise InputError(
            "order_statistic is for systems, not queues. Use auto.", ("interval", "method")
        )
    count = boot.experiments
    values = boot.model.experiments(boot.stream("experiments"), count)
    columns = np.arange(values.shape[1])
    edge = np.full((1, len(columns)), np.inf)
    ordered = np.concatenate([-edge, np.sort(values, axis=0), edge])
    return Limits(
        lambda p: ordered[_rank(p, count), columns],
        ["order_statistic"] * len(columns),
        upper_at=lambda p: ordered[count + 1 - _rank(1 - p, count), columns],
    )


def _rank(miss: Floats, count: int) -> Ints:
    # The allowance is there because (1 - 0.9) * 10 is below 1 in floating point.
    return np.floor(miss * count + 1e-9).astype(np.int64)
