"""A system's values under other weights, and its influence values, from sampled combinations."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which loads scipy.sparse only when that is used

from resamp.core.arrays import Floats, Ints, just_above
from resamp.core.streams import stream
from resamp.systems.estimators.designs import Design, random_strata, strata, width
from resamp.systems.formula.tree import Draw, evaluate
from resamp.systems.functional import Functional, Solution
from resamp.systems.observations import Observations, Slot
from resamp.systems.weights import (
    Weights,
    centred,
    columns_of,
    finite_part,
    needs_limits,
    own_shares,
)

_REPLICATE_NOISE = 0.02  # of se², which widens a bootstrap interval by 1%
_BATCH_CELLS, _LEAST_SIZE = 2**20, 1024  # round limits on memory and on noise


class EvaluatedSolution(Solution):
    """A `Solution` from evaluating the formula, which tries other weights on a fixed sample."""

    spread: Floats  # (Q,) the standard deviation of one outcome
    seed: int

    @cached_property
    def _common(self) -> "CommonRandomNumbers":
        return CommonRandomNumbers(self)

    @property
    def _batch(self) -> int:
        return self._common.batch

    def _tangents(self, shares: Weights) -> Iterator[tuple[Floats, dict[str, Floats]]]:
        for quantity in range(len(self.functional)):
            column = columns_of(shares, slice(quantity, quantity + 1))
            yield self._common.values(column)[quantity], self._common.influence(column, quantity)

    def _under(self, shares: Weights, with_se: bool) -> tuple[Floats, Floats | float]:
        if with_se:
            return self._common.with_variances(shares)
        return self._common.values(shares), 0.0


class CommonRandomNumbers:
    """Fixed uniform levels for every part, which any weights turn into rows by inversion.

    The two halves are large enough to add little to a bootstrap's variance.
    """

    def __init__(self, solution: EvaluatedSolution) -> None:
        self.observations = observations = solution.observations
        self.solution, self.seed = solution, solution.seed
        self.functional, self.limits = solution.functional, needs_limits(observations)
        samples, parts = observations.samples, observations.parts
        largest = most_strata(observations)
        additive = sum(
            m[0] * (samples[s].size - 1) / len(parts[s]) for s, m in solution.moments.items()
        )
        noise = _REPLICATE_NOISE * solution.se**2
        interactions = np.maximum(solution.spread**2 - additive, 0)
        needed = (interactions / np.where(noise > 0, noise, np.inf)).max()
        most = max(min(512, _BATCH_CELLS // 4 // largest), 8)
        rounds = np.clip(
            max(needed / 2, _LEAST_SIZE) / largest, 8, max(most, _LEAST_SIZE / largest)
        )
        self.size = int(rounds) * largest
        self.batch = max(_BATCH_CELLS // (self.size * width(observations.system.root)), 1)
        self.shares = own_shares(observations)
        self.counts = {name: strata(sample) for name, sample in samples.items()}
        # Each stratum is cut again, into a level for each time that it is used.
        self.rounds = {name: -(-self.size // count) for name, count in self.counts.items()}
        self.halves = [self._half(stream(self.seed, "half", i)) for i in (0, 1)]
        self.own = self._means(self._values(self._all_rows({})))[:, 0]

    def _half(
        self, rng: np.random.Generator
    ) -> tuple[dict[Slot, Ints], dict[Draw, Floats], dict[str, Any]]:
        """One independent half: its levels, known inputs' draws, and matrices of stratum means."""
        observations, levels, averagers = self.observations, {}, {}
        places = random_strata(observations, rng, self.size)
        for (name, part), place in places.items():
            rounds, turn = self.rounds[name], np.arange(self.size) // self.counts[name]
            shift = rng.integers(rounds, size=self.counts[name])[place]
            levels[name, part] = place * rounds + (turn + shift) % rounds
        for name, count in self.counts.items():
            own = np.stack([places[name, part] for part in observations.parts[name]], axis=1)
            shares = own.shape[1] / np.maximum(np.bincount(own.ravel(), minlength=count), 1)
            starts = np.arange(0, own.size + 1, own.shape[1])
            averagers[name] = scipy.sparse.csc_array(
                (shares[own.ravel()], own.ravel(), starts), (count, self.size)
            )
        known = {
            draw: observations.system.inputs[draw.input].population.sample(rng, (self.size, 1))
            for draw in sorted(observations.system.root.draws)
            if observations.slot(draw) not in places
        }
        return levels, known, averagers

    def _rows(self, name: str, shares: Weights) -> Ints:
        """(levels, B) the sample's row at each level."""
        own, levels = shares.get(name, self.shares[name]).T, self.counts[name] * self.rounds[name]
        ends = np.rint(np.cumsum(own, axis=1) * levels).astype(np.int64)
        rows = np.tile(np.arange(own.shape[1], dtype=np.int64), len(own))
        return np.repeat(rows, np.diff(ends, axis=1, prepend=0).ravel()).reshape(-1, levels).T

    def _all_rows(self, shares: Weights) -> dict[str, Ints]:
        return {name: self._rows(name, shares) for name in self.observations.samples}

    def _draws(self, rows: Mapping[str, Ints]) -> Iterator[dict[Draw, Floats]]:
        """For each half, each draw's (size, B) values."""
        observations = self.observations
        tables = {
            member: values.take(rows[name])
            for name, sample in observations.samples.items()
            for member, values in sample.distinct.items()
        }
        for levels, known, _ in self.halves:
            yield known | {
                draw: tables[draw.input].take(levels[observations.slot(draw)], axis=0)
                for draw in observations.system.root.draws - known.keys()
            }

    def influence(self, shares: Weights, quantity: int) -> dict[str, Floats]:
        """One quantity's centred influence values, under one column of weights."""
        observations, root = self.observations, self.observations.system.root
        rows, kept = self._all_rows(shares), []
        for (levels, _, _), draws in zip(self.halves, self._draws(rows), strict=True):
            picked = {slot: rows[slot[0]][level, 0] for slot, level in levels.items()}
            values = evaluate(root, draws, limits=self.limits)[:, 0]
            kept.append((Design(observations, picked, self.size), values))
        design, values = joined(kept)
        usual, found = {draw: column[:, 0] for draw, column in draws.items()}, {}
        for name, means in zip(rows, row_means(design, self.functional, values), strict=True):
            own = shares.get(name, self.shares[name])[:, 0]
            means, rare = centred(means, own), np.flatnonzero(own * self.size < 1)
            means[rare] = forced_influence(observations, self.functional, usual, name, rare)
            found[name] = finite_part(means[:, [quantity]])
        return found

    def _values(
        self, rows: Mapping[str, Ints], rng: np.random.Generator | None = None
    ) -> list[Floats]:
        """Each half's (size, B) values. With `rng`, each column has its own known draws."""
        system, values = self.observations.system, []
        shape = self.size, max((own.shape[1] for own in rows.values()), default=1)
        for draws, (_, known, _) in zip(self._draws(rows), self.halves, strict=True):
            if rng is not None:
                draws |= {d: system.inputs[d.input].population.sample(rng, shape) for d in known}
            values.append(evaluate(system.root, draws, limits=self.limits))
        return values

    def _means(self, halves: list[Floats]) -> Floats:
        return plain_mean(np.stack([_means(self.functional, half) for half in halves]))

    def values(self, shares: Weights) -> Floats:
        """(Q, B) the estimates under B columns of weights, less their common sampling error."""
        return self.solution.shifted(self._means(self._values(self._all_rows(shares))), self.own)

    def with_variances(self, shares: Weights) -> tuple[Floats, Floats]:
        """(Q, B) the estimates and their variances, under B columns of weights.

        A common error in the variances could not be removed, so each column's strata are rotated.
        """
        observations, rows = self.observations, self._all_rows(shares)
        rng = stream(self.seed, "columns", *(int(own.sum()) for own in rows.values()))
        for name, own in rows.items():
            turns = np.asarray(rng.integers(self.counts[name], size=own.shape[1]))
            rows[name] = np.stack(list(map(np.roll, own.T, turns * self.rounds[name])), axis=1)
        values = self._values(rows, rng)
        means = self._means(values)
        variances = np.zeros(means.shape)
        for quantity in range(len(means)):
            outcomes = [finite_part(self.functional.outcomes(half, quantity)) for half in values]
            for name, sample in observations.samples.items():
                first, second = (h[2][name] @ o for h, o in zip(self.halves, outcomes, strict=True))
                term = _variance_from_halves(first, second, sample.size)
                variances[quantity] += term * _copies_factor(observations, name) ** 2
        return means, variances


def row_means(design: Design, functional: Functional, values: Floats) -> Iterator[Floats]:
    """Each sample's (rows, Q) influence values, up to a constant, from the mean outcome by row."""
    observations = design.observations
    limits, place = np.unique(
        [] if functional.thresholds is None else functional.thresholds, return_inverse=True
    )
    bins, width = np.searchsorted(just_above(limits), values), len(limits) + 1
    for name, sample in observations.samples.items():
        rows = [design.rows[name, part] for part in observations.parts[name]]
        count = len(sample.counts)
        cells = sum(np.bincount(r * np.int64(width) + bins, minlength=count * width) for r in rows)
        totals = np.cumsum(np.reshape(cells, (count, width)), axis=1)
        uses = totals[:, -1:]
        if functional.thresholds is None:
            by_part = [np.bincount(r, finite_part(values), count) for r in rows]
            sums = np.sum(by_part, axis=0)[:, None]
        else:
            sums = np.where(functional.above or False, uses - totals[:, place], totals[:, place])
        means = np.where(uses > 0, sums / np.maximum(uses, 1), sums.sum(axis=0) / uses.sum())
        yield len(rows) * _copies_factor(observations, name) * means


def forced_influence(
    observations: Observations,
    functional: Functional,
    usual: Mapping[Draw, Floats],
    name: str,
    rows: Ints,
) -> Floats:
    """(rows, Q) the influence values of rarely drawn rows, by substituting each for a part."""
    if not len(rows):
        return np.zeros((0, len(functional)))
    parts, size = observations.parts[name], max(_BATCH_CELLS // len(rows), 32)
    usual = {draw: values[:size, None] for draw, values in usual.items()}
    turn = np.arange(len(next(iter(usual.values()))))[:, None] % len(parts)
    forced = usual | {
        draw: np.where(turn == number, values[rows], usual[draw])
        for member, values in observations.samples[name].distinct.items()
        for number, part in enumerate(parts)
        if (draw := Draw(member, part)) in usual
    }
    root = observations.system.root
    after, before = (_means(functional, evaluate(root, d, limits=True)) for d in (forced, usual))
    return np.asarray(len(parts) * (after - finite_part(before)).T)


def _variance_from_halves(first: Floats, second: Floats, size: int) -> Floats:
    """var(h)/n from two estimates of h, whose independent noise drops out of their covariance."""
    mean = first.mean(axis=0)
    covariance = ((first - mean) * (second - second.mean(axis=0))).mean(axis=0)
    return np.where(covariance > 1e-26 * mean**2, covariance, 0) / max(size - 1, 1)


def _copies_factor(observations: Observations, name: str) -> float:
    return jackknife_factor(observations.samples[name].size, observations.copies().get(name, 1))


def jackknife_factor(n: int, parts: int) -> float:
    """Scales the influence values of a U-statistic of degree `parts` to the jackknife's."""
    return (n - 1) / (n - parts) if n > parts else 1.0


def joined(kept: list[tuple[Design, Floats]]) -> tuple[Design, Floats]:
    designs, values = [design for design, _ in kept], np.concatenate([v for _, v in kept])
    rows = {slot: np.concatenate([d.rows[slot] for d in designs]) for slot in designs[0].rows}
    return Design(designs[0].observations, rows, len(values)), values


def most_strata(observations: Observations) -> int:
    return max(map(strata, observations.samples.values()), default=1)


def _means(functional: Functional, values: Floats) -> Floats:
    """(Q, B) the answers, from B columns of the system's values."""
    return np.stack([plain_mean(functional.outcomes(values, q)) for q in range(len(functional))])


def plain_mean(values: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # NaN, if there are infinities of both signs
        return np.asarray(values.mean(axis=0))
