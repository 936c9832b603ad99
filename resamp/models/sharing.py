"""Which inputs of a variant are the same sample as an input of its base."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats, is_binary
from resamp.core.inputs import Input, require_observations
from resamp.models.inputs.pairs import used_names
from resamp.models.job import Job

Streams = Callable[[str], np.random.Generator]


class SharedInputs(NamedTuple):
    """The inputs of a base and of its variant, and which of them are the same sample.

    An input that is a population has had its observations drawn.
    """

    base: dict[str, Input]
    variant: dict[str, Input]
    shared: dict[str, str]  # a variant's input -> the base's with the same rows


def shared_inputs(base: Job, variant: Job, streams: Streams | None = None) -> SharedInputs:
    """Find which inputs of a variant are the same sample as an input of its base.

    Inputs are one sample if they hold the same measurements, however those were transformed.

    A population is shared if the variant leaves it alone, or only scales it. It is drawn from
    `streams(name)`, which a kind of model gives so that its base is the one of `estimate`.
    """
    streams = streams or partial(base.stream, "sample")
    first, second = _drawn(base.inputs, streams), _drawn(variant.inputs, streams)
    for name, given in variant.inputs.items():
        if not (_is_population(given) and name in first and _is_population(first[name])):
            continue
        is_alone = base.spec.inputs[name] == variant.spec.inputs[name]
        if (is_alone or _is_distinctive(first[name])) and scale_between(first[name], second[name]):
            origin = f"drawn {name}"
            first[name] = replace(first[name], origin=origin)
            second[name] = replace(second[name], origin=origin)
        else:  # the same stream would tie two different populations together
            second[name] = replace(given, values=given.sample(base.stream("variant", name)))
    ours, theirs = (
        _sampled(first, used_names(base.spec)),
        _sampled(second, used_names(variant.spec)),
    )
    # A column that is paired with one of the other side's has its rows, though not its values.
    beside = {
        name: twin
        for job, inputs in ((base, first), (variant, second))
        for group in job.spec.paired
        for name, twin in permutations(group, 2)
        if name in theirs and twin in ours
        if (theirs[name].origin, ours[twin].origin) == (inputs[name].origin, inputs[twin].origin)
    }
    if variant.is_second_spec:
        theirs = {name: given for name, given in theirs.items() if not _is_tally(given)}
    return SharedInputs(first, second, beside | _matched(ours, theirs))


def scale_between(first: Input, second: Input) -> float | None:
    """The positive factor that turns the first's observations into the second's, if one does."""
    ours, theirs = _numbers(first), _numbers(second)
    if ours.shape != theirs.shape:
        return None
    largest = np.argmax(np.where(np.isfinite(ours), np.abs(ours), 0))
    factor = float(theirs[largest] / ours[largest]) if ours[largest] else 1.0
    fits = factor > 0 and np.allclose(ours * factor, theirs, rtol=1e-12, atol=0)
    return factor if fits else None


def _numbers(given: Input) -> Floats:
    assert given.values is not None
    return given.values if given.upper is None else np.concatenate([given.values, given.upper])


def _drawn(inputs: Mapping[str, Input], streams: Streams) -> dict[str, Input]:
    require_observations(inputs)
    return {
        name: replace(given, values=given.sample(streams(name))) if _is_population(given) else given
        for name, given in inputs.items()
    }


def _is_population(given: Input) -> bool:
    return given.distribution is not None and not given.is_known


def _is_tally(given: Input) -> bool:
    """Whether it only counts failures. Equal tallies in two specs may well be of two parts."""
    return given.distribution is None and (is_binary(_numbers(given)) or not given.has_ages)


def _is_distinctive(given: Input) -> bool:
    """Whether the input has over two distinct values, so that no other would equal it by chance.

    Two different parts may well have the same record of passes and failures.
    """
    return len(np.unique(_numbers(given))) > 2


def _sampled(inputs: Mapping[str, Input], used: Collection[str]) -> dict[str, Input]:
    return {name: given for name, given in inputs.items() if name in used and given.origin}


def _matched(base: Mapping[str, Input], variant: Mapping[str, Input]) -> dict[str, str]:
    shared = {
        name: name
        for name, given in variant.items()
        if name in base and base[name].origin == given.origin
    }
    for name, given in variant.items():
        if name not in shared:
            free = (other for other in base if other not in shared.values())
            twin = next((other for other in free if base[other].origin == given.origin), None)
            if twin and _is_distinctive(given):
                shared[name] = twin
    return shared
