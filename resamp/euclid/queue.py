"""The M/G/1 queue with Euclidean parameters."""

from typing import Any

from resamp.euclid.errors import EuclidError
from resamp.euclid.numbers import Ban


def mg1(arrival_rate: Any, mean: Any, variance: Any) -> dict[str, Any]:
    """An M/G/1 queue's mean lengths and times (Lq, Wq, W and L), by Pollaczek and Khinchine.

    `mean` and `variance` are those of the service time.
    """
    rate, mean, variance = (Ban(1) * value for value in (arrival_rate, mean, variance))
    for name, value in ("arrival rate", rate), ("mean service time", mean):
        if value <= 0:
            raise EuclidError(f"the {name} must be above 0, not {value.text(digits=6)}.")
    if variance < 0:
        raise EuclidError(f"a variance cannot be negative, and this is {variance.text(digits=6)}.")
    load = rate * mean
    if load >= 1:
        raise EuclidError(
            f"the load is {load.text(digits=6)}, and a queue has a steady state only below 1. "
            "Lower the arrival rate or the mean; a load of 1 - eta is allowed."
        )
    wait = rate * (variance + mean**2) / (2 * (1 - load))
    return {"Lq": rate * wait, "Wq": wait, "W": wait + mean, "L": rate * wait + load}
