"""A short run that measures how much traffic gets past the stations that shed load."""

from dataclasses import replace

import numpy as np

from resamp.queues.layout import reach
from resamp.queues.network import Network
from resamp.queues.simulation.draws import Draws
from resamp.queues.simulation.event_loop import OUTCOME, SERVED
from resamp.queues.simulation.events import event_logs

_VISITS = 300_000  # at each station that sheds: enough to know a share to a few tenths of a percent
_MOST_VISITS = 4e6  # in all, so that an overloaded line cannot fill the memory
_SAFE_LOAD = 0.9  # a judgement: a bound below this is near enough for a warm-up, and needs no run


def with_losses_measured(network: Network) -> Network:
    """The network with its losses from a pilot run, if a station's stability turns on them."""
    layout = network.layout
    shedding = np.flatnonzero([station.sheds for station in layout.stations])
    is_thinned = reach(layout.routing)[shedding].any(axis=0)
    if not (network.lasting_loads[is_thinned] > _SAFE_LOAD).any():
        return network
    if not np.isfinite(network.loads).all():
        return network
    came, served = np.ones((2, len(layout.stations) + 1))
    # Every visit is logged as it ends, and the run is cut off, so an overload cannot hold it up.
    draws, everyone = Draws(network.distributions, 0, 0), range(2**60)
    for row, log in event_logs(layout, network.size_classes, draws, everyone):
        came[row] += log.shape[1]
        served[row] += np.count_nonzero(log[OUTCOME] == SERVED)
        if came[shedding].min() > _VISITS or came.sum() > _MOST_VISITS:
            break
    shares = np.where(came[:-1] > 1, served[:-1] / came[:-1], network.served)
    return replace(network, measured_served=shares)
