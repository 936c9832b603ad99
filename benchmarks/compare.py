"""`compare` beside one `estimate` of the same spec. At 0.4 times as fast, it costs 2.5 times."""

from collections.abc import Callable
from functools import partial

from benchmarks.measure import Workload
from benchmarks.systems import QUERY, TARGETS, query_samples

VARIANTS = {"faster": {"inputs.x1.scale": 0.5}, "slower": {"inputs.x5.scale": 1.5}}


def running(command: str, size: int, variants: int, scale: int) -> Callable[[], float]:
    import resamp

    spec = {
        "inputs": query_samples(size * scale),
        "system": QUERY,
        "targets": TARGETS,
        "variants": dict(list(VARIANTS.items())[:variants]),
    }
    run = getattr(resamp, command)
    run(spec | {"inputs": query_samples(10)})  # imports

    def call() -> float:
        run(spec, jobs=1)
        return 1

    return call


WORKLOADS = [
    Workload(
        name=f"A base and {words}, 6 inputs of {size:,}: mean, deadline and p95",
        ours=partial(running, "compare", size, variants),
        peer_name="resamp estimate",
        peer=partial(running, "estimate", size, variants),
        rounds=5,
    )
    for variants, words in ((1, "one variant"), (2, "two variants"))
    for size in (50, 5_000)
]
