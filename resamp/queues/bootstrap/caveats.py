"""What is doubtful about a queue's estimates: overload, unseen congestion and unseen patience."""

import math
from collections.abc import Iterator, Mapping, Sequence

from resamp.core.arrays import Bools, Floats
from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.inference.intervals.caveats import Bracket, Caveat, Exact, LeastDistance, Open, Range
from resamp.inference.intervals.road import Caveats
from resamp.inference.model import Fit
from resamp.inference.types import Quantity, Request
from resamp.queues.divergence import is_unbounded
from resamp.queues.network import Network
from resamp.queues.replay.observed import ObservedNetwork
from resamp.queues.simulation.unseen import UnseenCongestion, is_never_met, unseen_by_name

_NOT_IN_ANY_REPLAY = Notice(
    Code.NONE_SEEN,
    "hardly any replay saw this, so its limit rests only on how long the trace is. A burst unlike "
    "any in the trace could pass it.",
)
_OUTLASTED = Notice(
    Code.PATIENCE_OUTLASTED,
    "some customers wait longer than any patience that was observed. The estimate takes them to "
    "stay until they are served, and the interval also holds the case that they leave at once.",
)


def measured_caveats(
    observed: ObservedNetwork,
    quantities: Sequence[Quantity],
    fit: Fit,
    patience_shifts: Mapping[Quantity, float],
    request: Request,
    is_distribution_free: bool = False,
) -> Caveats:
    """The reasons to widen or open each interval of a queue that has measured inputs."""
    unseen, found = unseen_by_name(observed.network, observed.customers), []
    for quantity, estimate in zip(quantities, fit.estimate.tolist(), strict=True):
        bound, own = unseen[quantity.station], list(_of_divergence(observed.network, quantity))
        if bound.is_impossible(quantity.target):
            own.append(Exact(needs_no_spread=True))
        elif is_never_met(quantity.target, estimate):
            own.append(
                LeastDistance(
                    _congestion(bound, quantity, estimate).distances,
                    notices=[_NOT_IN_ANY_REPLAY],
                    supersedes=[Code.NO_FAILURE_SEEN, Code.COLLAPSED_INTERVAL],
                    used="none_seen",
                    needs_no_spread=True,
                )
            )
        elif request.is_default:
            own.append(_congestion(bound, quantity, estimate))
        behind = observed.layout.inputs_behind(quantity.target.customer_class)
        if all(observed.inputs[name].is_known for name in behind):
            own.append(Caveat(needs_no_spread=True))
        if shift := patience_shifts.get(quantity):
            own += [Bracket(*sorted([estimate, estimate + shift])), Caveat(notices=[_OUTLASTED])]
        found.append(own)
    return found


def known_caveats(
    network: Network,
    customers: int,
    quantities: Sequence[Quantity],
    values: Floats,
    are_exact: Bools,
) -> Caveats:
    """The reasons to widen or open each interval of a queue whose inputs are all known.

    The `values` come from theory, or from a run of so many `customers`.
    """
    unseen, found = unseen_by_name(network, customers), []
    for quantity, estimate, is_exact in zip(quantities, values.tolist(), are_exact, strict=True):
        own = list(_of_divergence(network, quantity))
        own.append(Range(0.0, 1.0 if quantity.target.is_probability else math.inf))
        if unseen[quantity.station].is_impossible(quantity.target):
            own.append(Exact())
        elif not is_exact:
            own.append(_congestion(unseen[quantity.station], quantity, estimate))
        found.append(own)
    return found


def _of_divergence(network: Network, quantity: Quantity) -> Iterator[Caveat]:
    """Leave the limit on the slow side open, where the true value may be infinite."""
    if is_unbounded(network, quantity.target, str(quantity.station)):
        slow_is_low = quantity.target.kind == "below"
        yield Open(lower=slow_is_low, upper=not slow_is_low)


def _congestion(bound: UnseenCongestion, quantity: Quantity, estimate: float) -> LeastDistance:
    """A least width that allows for spells of congestion that the trace or the run missed."""

    def distances(miss: float) -> list[float]:
        lower, upper = bound.widened(quantity.target, estimate, miss, estimate, estimate)
        return [estimate - lower, upper - estimate]

    return LeastDistance(distances)
