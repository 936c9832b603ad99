"""What the benchmarks share: the description of a workload, and its measurement."""

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

Side = Callable[[int], Callable[[], float]]
_REPEAT_SECONDS = 3.0


@dataclass(frozen=True)
class Workload:
    """Work of ours, and the same work by a peer.

    Each side takes a scale, prepares its data, and returns the call to be timed. That call returns
    how many units it handled, so a slow peer may do a smaller job.
    """

    name: str
    ours: Side
    peer_name: str = ""
    peer: Side | None = None
    scales: tuple[int, ...] = (1, 10)
    rounds: int = 1  # more for a ratio near 1, which a change in the machine's speed could decide


@dataclass(frozen=True)
class Measurement:
    seconds: float
    units: float
    megabytes: float


def measure(side: Side, scale: int) -> Measurement:
    """The best run in three seconds, and the peak memory of this process or its largest child."""
    call, runs = side(scale), []
    while len(runs) < 20 and sum(runs) < _REPEAT_SECONDS:
        start = time.perf_counter()
        units = call()
        runs.append(time.perf_counter() - start)
    return Measurement(min(runs), float(units), _peak_megabytes())


def _peak_megabytes() -> float:
    own, children = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    if sys.platform == "linux":  # where ru_maxrss starts from that of the parent
        own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return max(own, children) / (2**20 if sys.platform == "darwin" else 2**10)
