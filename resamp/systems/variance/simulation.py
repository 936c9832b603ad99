"""An estimator's variance for any system, by simulating pairs of values that share draws.

Two values seldom share anything when the samples are large, so plain simulation would be mostly
noise. Each pair here is made to share one sample or stage, its pivot. Those shared draws are then
replaced in both values, and half the product of the two changes estimates what sharing them adds
to the covariance. The relative error then does not grow with the sample sizes.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.core.streams import stream
from resamp.core.targets import Target
from resamp.systems.formula.tree import Draw, evaluate, walk
from resamp.systems.variance.pairs import VALUE, Transform
from resamp.systems.variance.scheme import Computed, Scheme, Sizes, overlap_chances

# Sample or known input -> input -> (parts, pairs) values.
Pool = dict[str, dict[str, Floats]]

_WORK = 250.0  # a limit on time: node evaluations, times the squared relative error aimed at
_LEAST_CHUNKS = 3  # before the error is trusted to stop the run


class SharedDraws(NamedTuple):
    """Which draws of one sample a pair of values shares. Each array is (parts, pairs)."""

    shared: Bools  # the second value has this draw of the first
    changed: Bools  # and the pivot is why
    # Where copies are rearranged: each part's place among the first's and then the second's draws.
    places: tuple[Ints, Ints] | None = None


@dataclass
class _RunningMean:
    total: float = 0.0
    squares: float = 0.0
    count: int = 0

    def add(self, values: Floats) -> None:
        self.total += float(values.sum())
        self.squares += float(values @ values)
        self.count += len(values)

    @property
    def mean(self) -> Computed:
        mean = self.total / self.count
        spread = max(self.squares / self.count - mean * mean, 0.0)
        return Computed(mean, math.sqrt(spread / (self.count - 1)))


class Simulation:
    """Simulates an estimator's variance, bias and covariances, each with its error."""

    def __init__(self, scheme: Scheme, target: Target, seed: int) -> None:
        self.scheme, self.target, self.seed = scheme, target, seed
        self.parts = scheme.system.parts()
        self.cost = sum(1 for _ in walk(scheme.system.root))
        self.rows = min(max(2**21 // self.cost, 16), 2**14)

    def variance(self, sizes: Sizes, error: float) -> Computed:
        """The variance, to this relative error unless that would take too long."""
        tally = _RunningMean()
        for chunk, (_, gains) in enumerate(self._gains(sizes, error, in_turn=True), 1):
            tally.add(gains)
            if chunk >= _LEAST_CHUNKS and tally.mean.error < error * tally.mean.value:
                break
        return Computed(max(tally.mean.value, 0.0), tally.mean.error)

    def shares(self, sizes: Sizes, error: float) -> Floats:
        """(names, 2) the variance that would go if each sample were infinite, and its error."""
        tallies = [_RunningMean() for _ in self.scheme.names]
        for pivots, gains in self._gains(sizes, error, in_turn=False):
            for pivot, tally in enumerate(tallies):
                tally.add(gains * (pivots == pivot))
        return np.array([tally.mean for tally in tallies])

    def plugin_bias(self, sizes: Sizes, error: float) -> Computed:
        tally = _RunningMean()
        for rng in self._chunks("bias", error):
            distinct = self._pool(rng)
            repeated = dict(distinct)
            for name, copies in self.scheme.copies.items():
                places = _first_places(rng.integers(int(sizes[name]), size=(copies, self.rows)))
                repeated[name] = {k: _taken(v, places) for k, v in distinct[name].items()}
            tally.add(self._outcome(repeated) - self._outcome(distinct))
        return tally.mean

    def covariances(self, overlaps: Sequence[Mapping[str, int]], error: float) -> Floats:
        """(len(overlaps), 2) the covariance and its error, when so many draws are shared."""
        tallies = [_RunningMean() for _ in overlaps]
        for rng in self._chunks("overlaps", error * math.sqrt(len(overlaps) / 4)):
            first, second, fresh = self._pool(rng), self._pool(rng), self._pool(rng)
            ours = self._outcome(first)
            for tally, overlap in zip(tallies, overlaps, strict=True):
                changed, theirs, theirs_changed = (
                    self._outcome(_spliced(shared, rest, overlap))
                    for shared, rest in ((fresh, first), (first, second), (fresh, second))
                )
                tally.add((ours - changed) * (theirs - theirs_changed) / 2)
        return np.array([tally.mean for tally in tallies])

    def outcomes(self, count: int) -> Floats:
        """About `count` independent values of the system, or fewer for a very large tree."""
        chunks = range(math.ceil(min(count, 2e8 / self.cost) / self.rows))
        pools = (self._pool(stream(self.seed, "plain", chunk)) for chunk in chunks)
        return np.concatenate([self._outcome(pool) for pool in pools])

    def _pool(self, rng: np.random.Generator) -> Pool:
        """An independent draw of every part of the system, for each simulated pair."""
        system, pool = self.scheme.system, {}
        for name, parts in self.parts.items():
            inputs, shape = system.samples.get(name, (name,)), (len(parts), self.rows)
            if len(inputs) == 1:
                pool[name] = {name: system.inputs[name].population.sample(rng, shape)}
            else:
                rows = rng.integers(system.inputs[inputs[0]].n or 0, size=shape)
                pool[name] = {each: system.inputs[each].sample(rng)[rows] for each in inputs}
        return pool

    def _outcome(self, pool: Pool) -> Floats:
        """The system's value or, for a probability, whether it is above the threshold."""
        draws = {
            Draw(name, part): row
            for sample, columns in pool.items()
            for name, values in columns.items()
            for part, row in zip(self.parts[sample], values, strict=True)
        }
        transform = VALUE if self.target.at is None else Transform((self.target.at,))
        seen = transform.of(evaluate(self.scheme.system.root, draws))[:, 0]
        return 1 - seen if self.target.kind == "below" else seen

    def _chunks(self, purpose: str, error: float) -> Iterator[np.random.Generator]:
        count = max(round(_WORK / error**2 / (self.cost * self.rows)), _LEAST_CHUNKS)
        return (stream(self.seed, purpose, chunk) for chunk in range(count))

    def _gains(self, sizes: Sizes, error: float, *, in_turn: bool) -> Iterator[tuple[Ints, Floats]]:
        """Chunks of simulated pairs: the sample that each shares, and its term of the covariance.

        That sample, the pivot, is chosen by importance sampling.
        """
        count = len(self.scheme.names)
        chances, squares = np.full(count, 1 / count), np.zeros(count)
        for rng in self._chunks("pairs", error):
            pivots = rng.choice(count, self.rows, p=chances)
            sharing, weights = self._shared_draws(rng, sizes, pivots, in_turn)
            # Held until the next are drawn, or the allocator gives their pages back at each chunk.
            pools = [self._pool(rng) for _ in range(3)]
            gains = weights * self._products(sharing, *pools) / chances[pivots]
            yield pivots, gains
            squares += np.bincount(pivots, gains * gains, count) * chances
            if squares.any():  # Neyman's allocation, with a part kept even so that none is starved
                chances = 0.15 / count + 0.85 * np.sqrt(squares) / np.sqrt(squares).sum()

    def _shared_draws(
        self, rng: np.random.Generator, sizes: Sizes, pivots: Ints, in_turn: bool
    ) -> tuple[dict[str, SharedDraws], Floats]:
        """The draws that each simulated pair of values shares, and the pair's importance weight.

        `in_turn` lets only the names after the pivot share, so that the gains add up.
        """
        scheme, weights = self.scheme, np.ones(self.rows)
        drawn = rng.random(self.rows) < scheme.drawn_chance
        is_pivot = {name: pivots == i for i, name in enumerate(scheme.names)}
        is_free = {n: pivots < i if in_turn else pivots != i for i, n in enumerate(scheme.names)}
        same = {n: is_free[n] & (rng.random(self.rows) < 1 / sizes[n]) for n in scheme.beneath}
        for name in scheme.beneath:
            weights[is_pivot[name]] = 1 / sizes[name]
        sharing = {}
        for name, parts in self.parts.items():
            held, forced = np.zeros((2, self.rows), dtype=bool)
            for stage in (stage for stage, under in scheme.beneath.items() if name in under):
                held, forced = held | same[stage], forced | is_pivot[stage]
            if name in scheme.known:
                sharing[name] = SharedDraws(drawn & (held | forced), drawn & forced & ~held)
                continue
            n, count, pivot = sizes[name], len(parts), is_pivot[name]
            if scheme.method == "plugin" and count > 1:
                sharing[name], matches = _with_replacement(rng, count, int(n), pivot, is_free[name])
            else:
                own, matches = _without_replacement(rng, count, n, pivot, is_free[name])
                places = _shuffled(rng, own | held | forced, held | forced) if count > 1 else None
                changed = np.where(pivot, own, forced & ~own) & ~held
                sharing[name] = SharedDraws(own | held | forced, changed, places)
            # A pivot is made to share one pair of its parts, so many matches come too often.
            weights[pivot] = count**2 / n / matches[pivot]
        return sharing, weights

    def _products(
        self, sharing: Mapping[str, SharedDraws], first: Pool, second: Pool, fresh: Pool
    ) -> Floats:
        outcomes = []
        for after in (False, True):
            pools: tuple[Pool, Pool] = (
                {name: {} for name in sharing},
                {name: {} for name in sharing},
            )
            for name, draws in sharing.items():
                for key, ours in first[name].items():
                    ours = np.where(draws.changed, fresh[name][key], ours) if after else ours
                    if draws.places is None:
                        values = [ours, np.where(draws.shared, ours, second[name][key])]
                    else:
                        both = np.concatenate([ours, second[name][key]])
                        values = [_taken(both, places) for places in draws.places]
                    pools[0][name][key], pools[1][name][key] = values
            outcomes.append([self._outcome(pool) for pool in pools])
        return np.asarray(np.diff(outcomes, axis=0)[0].prod(axis=0) / 2)


def _without_replacement(
    rng: np.random.Generator, count: int, n: float, pivot: Bools, free: Bools
) -> tuple[Bools, Ints]:
    """Draw which of a sample's draws two values share, and how many, without replacement."""
    chance = rng.random(len(pivot))
    if count == 1:
        shared = pivot | (free & (chance < 1 / n))
        return shared[None], shared.astype(np.int64)
    chances = overlap_chances(np.array([n]), count)[0]
    plain, biased = np.cumsum(chances), np.cumsum(chances * np.arange(count + 1))
    matches = np.where(
        pivot,
        np.searchsorted(biased / biased[-1], chance, side="right"),
        free * np.searchsorted(plain / plain[-1], chance, side="right"),
    )
    return _permutations(rng, count, len(pivot)) < matches, matches


def _shuffled(rng: np.random.Generator, shared: Bools, same_pick: Bools) -> tuple[Ints, Ints]:
    """The draws that each part takes in the two values. A shared draw may change its part."""
    count, rows = shared.shape
    order = np.broadcast_to(np.arange(count)[:, None], shared.shape)
    shuffle = np.where(same_pick, order, _permutations(rng, count, rows))
    return order, np.take_along_axis(np.where(shared, order, order + count), shuffle, axis=0)


def _with_replacement(
    rng: np.random.Generator, count: int, n: int, pivot: Bools, free: Bools
) -> tuple[SharedDraws, Ints]:
    picks = rng.integers(n, size=(2 * count, len(pivot)))
    picks[count:, ~(pivot | free)] += n
    rows = np.flatnonzero(pivot)
    ours, theirs = rng.integers(count, size=(2, len(rows)))
    picks[count + theirs, rows] = picks[ours, rows]
    first, second = np.split(_first_places(picks), 2)
    uses = np.zeros((2, 2 * count, len(pivot)), dtype=np.int64)
    for tally, places in zip(uses, (first, second), strict=True):
        np.add.at(tally, (places, np.arange(len(pivot))), 1)
    matches = (uses[0] * uses[1])[:count]
    return SharedDraws(matches > 0, (matches > 0) & pivot, (first, second)), matches.sum(axis=0)


def _first_places(picks: Ints) -> Ints:
    """For each pick, the first row of its column that holds the same observation."""
    order = np.argsort(picks, axis=0, kind="stable")
    is_new = np.diff(np.take_along_axis(picks, order, axis=0), axis=0, prepend=-1) != 0
    starts = np.maximum.accumulate(is_new * np.arange(len(picks))[:, None], axis=0)
    places = np.empty_like(order)
    np.put_along_axis(places, order, np.take_along_axis(order, starts, axis=0), axis=0)
    return places


def _permutations(rng: np.random.Generator, count: int, rows: int) -> Ints:
    return np.argsort(rng.random((rows, count)), axis=1).T


def _taken(values: Floats, places: Ints) -> Floats:
    return np.take_along_axis(values, places, axis=0)


def _spliced(head: Pool, tail: Pool, counts: Mapping[str, int]) -> Pool:
    """The first `counts` parts of each sample from `head`, and the others from `tail`."""
    pool = dict(tail)
    for name, count in counts.items():
        if count:
            pool[name] = {
                key: values if count == len(values) else np.vstack([values[:count], rest[count:]])
                for (key, values), rest in zip(head[name].items(), tail[name].values(), strict=True)
            }
    return pool
