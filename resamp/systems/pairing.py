"""Paired inputs: which may be paired, and what each of their rows does to a system."""

from collections.abc import Sequence

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.errors import InputError
from resamp.core.inputs import Input
from resamp.core.streams import stream
from resamp.inference.diagnostics.serial import is_sorted
from resamp.systems.formula.tree import evaluate
from resamp.systems.system import System

_MOST_CONTEXTS, _MOST_CELLS = 32, 2**20  # round limits on work
_CLOCK = 10  # a sorted column this much larger than the system is taken for times: a judgement


def require_alike(inputs: Sequence[Input]) -> None:
    """Refuse paired columns that cannot be kept together row by row.

    They must be exact, unless they are the same measurements on different scales.
    """
    first = inputs[0]
    for given in inputs[1:]:
        is_same_fit = first.fit == given.fit and first.shape == given.shape
        is_same = first.origin is not None and first.origin == given.origin and is_same_fit
        if not is_same and any(each.upper is not None or each.fit for each in (first, given)):
            problem = "nothing shows how censored, binned or fitted values vary together"
        elif not np.array_equal(first.counts, given.counts):  # type: ignore[arg-type]
            problem = "their rows have different counts"
        elif (
            first.groups is not None
            and given.groups is not None
            and not np.array_equal(first.groups, given.groups)
        ):
            problem = "their rows have different groups"
        else:
            continue
        raise InputError(
            f"{first.name} and {given.name} cannot be paired, since {problem}. Give the result for "
            "each row as one input, or drop the pairing if they are independent.",
            ("paired",),
        )


def ordered_series(system: System, sample: str, seed: int) -> list[Floats]:
    """What to test for drift and correlation, in a sample of paired, measured inputs.

    That is the rows' effect on the system: `end - start` can be steady though both columns rise.
    There is nothing to test if the rows were sorted by a column, unless that is a clock.
    """
    effects = _row_effects(system, sample, seed)
    for values in (system.inputs[name].values for name in system.samples[sample]):
        assert values is not None
        is_clock = np.abs(values).max() > _CLOCK * np.median(np.abs(effects))
        if not is_clock and is_sorted(values):
            return []
    return [effects]


def _row_effects(system: System, sample: str, seed: int) -> Floats:
    """The system's mean given each row, over a few values of the other draws."""
    part, rows = system.parts()[sample][0], system.inputs[system.samples[sample][0]].values
    assert rows is not None
    count, draws = int(np.clip(_MOST_CELLS // len(rows), 1, _MOST_CONTEXTS)), {}
    for draw in system.root.draws:
        given, slot = system.inputs[draw.input], (system.sample_of[draw.input], draw.part)
        rng = stream(seed, "contexts", *slot)
        if given.values is None:
            draws[draw] = given.population.sample(rng, count)
        elif slot == (sample, part):
            draws[draw] = given.values[:, None]
        else:
            draws[draw] = rng.choice(given.values, count)
    values = evaluate(system.root, draws, limits=True)
    return np.asarray(values.clip(-1e300, 1e300).mean(axis=1))
