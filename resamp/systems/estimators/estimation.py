"""The complete, plugin, simple and hierarchical estimators, as models for `inference`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import cast

import numpy as np
from scipy.special import expit, logit, ndtri

from resamp.core.arrays import NEAR_ONE, Bools, Floats, empirical_quantile, tied
from resamp.core.streams import new_seed, stream
from resamp.core.targets import Target
from resamp.inference.intervals.extra_observation import NAME, first_reaching, large_sample_limits
from resamp.inference.intervals.notices import NONE_SEEN, quantile_beyond_data
from resamp.inference.intervals.parametric import drawn_means
from resamp.inference.intervals.quantiles import untied
from resamp.inference.intervals.sections import Batches
from resamp.inference.intervals.success_runs import SuccessRuns
from resamp.inference.model import Fit, Limits, Replicates
from resamp.inference.types import Interval, Request
from resamp.systems.estimators.averages import (
    Averages,
    EstimatedCdf,
    search_quantile,
)
from resamp.systems.estimators.extended import Extended
from resamp.systems.estimators.of_averages import OfAverages, averaged_limits
from resamp.systems.estimators.picks import Picker, Picks
from resamp.systems.estimators.probing import Probe
from resamp.systems.estimators.unseen import Unseen
from resamp.systems.functional import Functional, Solution, require_moderate
from resamp.systems.observations import Observations
from resamp.systems.propagation.pmfs import reaching
from resamp.systems.propagation.solver import Propagated
from resamp.systems.ranges import adds_timings, is_indicator, is_never_negative, outcomes
from resamp.systems.samples.exact import fit_of
from resamp.systems.samples.fitted import FittedSample
from resamp.systems.stages import hierarchy, single_stage
from resamp.systems.system import require_draws
from resamp.systems.weights import Weights, finite_part, own_shares

_MOST_INTEGRATED_CELLS = 5 * 10**8  # a limit on time; past it, known inputs are drawn
_SEARCH_PASSES = 20  # the evaluations that a search for a quantile is budgeted
_SEARCH_ROUNDS = 3  # for the quantiles of batches; each divides their brackets by eight
_BATCH_CELLS = 2**22  # a limit on memory
_LARGE_ROWS = 20_000  # in all the samples; about where a second computation takes a second
_GRID_SPAN = 0.2  # of a tail: ten steps or so of the grid of a fit


@dataclass(frozen=True)
class Estimator:
    method: str = "complete"  # or plugin, simple, hierarchical
    resamples: int = 10_000
    sizes: Mapping[str, int] = field(default_factory=dict)
    integrate_known: bool = True
    draws: int = 1

    @property
    def picks_at_random(self) -> bool:
        return self.method in ("simple", "hierarchical")


class Estimation:
    """One estimator on one set of observations."""

    def __init__(self, observations: Observations, estimator: Estimator, seed: int) -> None:
        self.observations = replace(observations, with_replacement=estimator.method == "plugin")
        self.estimator, self.seed = estimator, seed
        self.averages = Averages(self.observations, seed)
        self._curves: dict[float, SystemCurve] = {}
        self._batches: dict[tuple[Target, ...], dict[str, Batches]] = {}
        self.drew_known = False  # set if known inputs were to be integrated out, and could not be

    def model(self, functional: Functional) -> "SystemModel":
        model = SystemModel(self, functional, self.averages.solve(functional))
        if self.off_grid:
            exact = self.off_grid.solve(functional)
            model.estimate, model.error = exact.estimate, exact.error
        return model

    @cached_property
    def off_grid(self) -> Averages | None:
        """With fits, the system on the fitted distributions themselves, for the estimates."""
        known = self.observations.with_fits_known()
        is_fitted = len(known.samples) < len(self.observations.samples)
        return Averages(known, self.seed) if is_fitted else None

    @cached_property
    def supposing_failures(self) -> "Estimation":
        """This estimation with one failure added to each fitted life that had none.

        Such a life has no weight on its grid, so the grid is judged on this one.
        """
        observations = self.observations.supposing_failures()
        if observations is self.observations:
            return self
        return Estimation(observations, self.estimator, self.seed)

    def batches(self, targets: Sequence[Target]) -> dict[str, Batches]:
        """The mean, a quantile or probabilities, on batches of each sample that needs them."""
        if (key := tuple(targets)) not in self._batches:
            self._batches[key] = self._find_batches(targets)
        return self._batches[key]

    def _find_batches(self, targets: Sequence[Target]) -> dict[str, Batches]:
        found = {}
        for name, sample in self.observations.samples.items():
            if (weights := sample.batch_weights()) is None:
                continue
            if targets[0].kind == "quantile" and (probability := targets[0].at) is not None:
                curve = self.curve(probability)
                deviations = curve.moves(probability, {name: weights})
                found[name] = Batches(deviations, curve.estimated.quantile(probability))
            else:
                solution = self.averages.solve(Functional.of(targets))
                found[name] = Batches(solution.evaluate({name: weights}) - solution.evaluate({}))
        return found

    def for_thresholds(self, thresholds: Floats) -> "Estimation":
        """An estimation with the same probabilities at these thresholds, on shorter life tables."""
        pooled = self.observations.pooled(thresholds)
        return (
            self if pooled is self.observations else Estimation(pooled, self.estimator, self.seed)
        )

    def curve(self, probability: float) -> "SystemCurve":
        if probability not in self._curves:
            self._curves[probability] = SystemCurve(self, self.averages.distribution(probability))
        return self._curves[probability]

    @cached_property
    def unseen(self) -> Unseen:
        return Unseen(self.observations, self.seed)

    @cached_property
    def probe(self) -> Probe:
        return Probe(self.observations, self.seed)

    @cached_property
    def extended(self) -> Extended:
        return Extended(self.observations, self.seed)

    @cached_property
    def success_runs(self) -> SuccessRuns | None:
        observations = self.observations
        samples, random = dict(observations.samples), {}
        for name, sample in observations.samples.items():
            if run := observations.success_run(name):
                any_age = not (sample.is_exact or self.probe.direction(min(sample.distinct)))
                samples[name], random[name] = sample.with_other_outcomes(run, any_age=any_age)
        if not random:
            return None
        mean = Averages(observations.with_unseen_rows(samples), self.seed).solve(Functional())
        return SuccessRuns(mean, random, adds_timings(observations))

    @cached_property
    def is_test(self) -> bool:
        """Whether the system is always 0 or 1."""
        return is_indicator(self.observations)

    @cached_property
    def two_values(self) -> tuple[float, float] | None:
        """The system's lesser and greater value, if it has no others."""
        if self.is_test:
            return 0.0, 1.0
        values = outcomes(self.observations)
        if len(values) != 2 or not np.isfinite(values).all() or adds_timings(self.observations):
            return None
        low, high = values
        return None if tied((low + high) / 2, high) else (low, high)  # no threshold parts them

    @property
    def is_exact(self) -> bool:
        return all(sample.is_exact for sample in self.observations.samples.values())

    @property
    def is_all_fitted(self) -> bool:
        return all(isinstance(each, FittedSample) for each in self.observations.samples.values())

    @property
    def is_large(self) -> bool:
        samples = self.observations.samples.values()
        rows = sum(len(sample.counts) for sample in samples)
        is_plain = not self.estimator.picks_at_random and not any(each.form for each in samples)
        return is_plain and rows > _LARGE_ROWS

    @cached_property
    def picker(self) -> Picker:
        estimator, system = self.estimator, self.observations.system
        require_draws(system, "random picks estimate only a mean over draws", ("estimator",))
        if estimator.method == "hierarchical":
            root = hierarchy(system)
            sizes = {s.name: estimator.sizes.get(s.name, estimator.resamples) for s in root.walk()}
        else:
            root, sizes = single_stage(system), {"system": estimator.resamples}
        return Picker(self.observations, root, sizes, estimator.draws)

    @cached_property
    def picks(self) -> Picks:
        return self.picker.pick(stream(self.seed, "picks"))

    @cached_property
    def trial_picks(self) -> tuple[Picks, float]:
        """Runs that show the estimator's own noise, and by what factor they overstate it."""
        picker, factor, runs = self.picker.shrunk()
        return picker.pick(stream(self.seed, "noise"), runs), float(np.sqrt(factor))

    @property
    def has_known_to_integrate(self) -> bool:
        return self.estimator.integrate_known and self.observations.has_known

    def integrates(self, solution: Solution, passes: int = 1) -> bool:
        """Whether known inputs are integrated out at each pick, if that is done `passes` times."""
        if not self.has_known_to_integrate:
            return False
        can = (
            isinstance(solution, Propagated)
            and all(len(self.observations.parts[name]) == 1 for name in self.observations.samples)
            and solution.quick_graph.cost * self.picker.sizes["system"] * passes
            <= _MOST_INTEGRATED_CELLS
        )
        self.drew_known |= not can
        return can


class SystemModel:
    """The `inference.model.Model` of a functional. Random picks add noise to `complete`."""

    def __init__(
        self,
        estimation: Estimation,
        functional: Functional,
        solution: Solution,
        may_integrate: bool = True,
    ) -> None:
        self.may_integrate = may_integrate
        self.estimation, self.functional, self.solution = estimation, functional, solution
        is_threshold = functional.thresholds is not None
        self.is_probability = is_threshold or estimation.is_test
        self.bounds = (0.0, 1.0) if self.is_probability else (-np.inf, np.inf)
        self.estimate, self.error = solution.estimate, solution.error
        self.noise = np.zeros(len(functional))
        if estimation.estimator.picks_at_random:
            self.estimate = self._means(estimation.picks)[0]
            trials, factor = estimation.trial_picks
            self.noise = self._means(trials).std(axis=0, ddof=1) / factor

    @property
    def _integrates(self) -> bool:
        return self.may_integrate and self.estimation.integrates(self.solution)

    def _means(self, picks: Picks) -> Floats:
        if self._integrates:
            return picks.integrated_means(cast(Propagated, self.solution))
        return picks.means(self.functional)

    def fit(self) -> Fit:
        return self._fit

    @cached_property
    def _fit(self) -> Fit:
        samples = self.estimation.observations.samples
        is_endless = self.has_fits and np.isinf(self.estimate).any()
        solution = self._on_whole_grids.solution if is_endless else self.solution
        moments = [solution.moments[name] for name in samples]
        error = np.hypot(solution.error if is_endless else self.error, self.noise)
        slopes = cache(solution.influence)
        influence = None if self.is_probability else lambda name: slopes()[name]
        is_picked = self.estimation.estimator.picks_at_random and not self._integrates
        return replace(
            fit_of(samples, self._within_bounds(self.estimate), moments, error, influence),
            is_probability=self.is_probability,
            bounds=self.bounds,
            draws=self.estimation.picker.sizes["system"] if is_picked else self.solution.draws,
        )

    @cached_property
    def _on_whole_grids(self) -> "SystemModel":
        other = self.estimation.supposing_failures
        return self if other is self.estimation else other.model(self.functional)

    @property
    def _grid_error(self) -> Floats:
        """What a mean loses on the fits' grids; nothing is known of it for an infinite one."""
        on_grid = self.solution.estimate
        return np.where(np.isfinite(on_grid), self.estimate, 0) - finite_part(on_grid)

    def evaluate(self, weights: Weights) -> Floats:
        """As `Solution.evaluate`, and as precise where a life that never failed is given weight."""
        whole = self._on_whole_grids
        if whole is not self:
            weights = {**own_shares(self.estimation.observations), **weights}
        return whole.solution.evaluate(weights)

    def _within_bounds(self, values: Floats) -> Floats:
        if not self.is_probability:
            return values
        return np.where(values > 1 - NEAR_ONE, 1.0, np.maximum(values, 0.0))

    def replicates(self, rng: np.random.Generator, count: int, *, with_se: bool) -> Replicates:
        estimates, variances = self.solution.replicates(rng, count, with_se)
        # On copies, `complete` is unbiased for the plug-in value, not for its own estimate.
        has_copies = self.estimation.observations.copies()
        centre = estimates.mean(axis=0) if has_copies else self.solution.estimate
        if self.noise.any():
            estimates = estimates + self.noise * rng.standard_normal((count, 1))
        se = np.sqrt(variances + self.noise**2) if with_se else None
        return Replicates(self._within_bounds(estimates), se, self._within_bounds(centre))

    def unseen(self) -> Floats:
        return self.estimation.unseen.influence(self.functional)

    def success_runs(self) -> SuccessRuns | None:
        return self.estimation.success_runs

    def large_sample_limits(self) -> Limits | None:
        """A probability's limits from its fit alone, if the samples are long enough for that."""
        if not self.estimation.is_large:
            return None
        observations = self.estimation.observations
        parts = np.array([len(observations.parts[name]) for name in observations.samples])
        return large_sample_limits(self.fit(), parts)

    @cached_property
    def probability_limits(self) -> Limits:
        """The distribution-free limits of the probabilities.

        With fits, they move from the grid as the estimate does.
        """
        fit, whole = self.fit(), self._on_whole_grids
        limits = self.large_sample_limits() or self.estimation.extended.limits(self.functional)
        shift = (
            logit(whole.estimate) - logit(whole.solution.estimate) if self.has_fits else np.zeros(1)
        )
        shift = np.where(np.isfinite(shift), shift, 0.0)

        def at(end: int, levels: Floats) -> Floats:
            found = limits.of_end(end)(levels).clip(0, 1)
            return self._within_bounds(expit(logit(found) + shift) if shift.any() else found)

        used, is_flat = _name_of_limits(self.estimation), ~fit.terms.any(axis=1)
        is_flat &= np.isin(fit.estimate, (0, 1)) & (not self.estimation.is_all_fitted)
        warnings = [[NONE_SEEN] if flat else [] for flat in is_flat.tolist()]
        return Limits(partial(at, 0), [used] * len(warnings), warnings, partial(at, 1))

    @property
    def has_fits(self) -> bool:
        return bool(self.estimation.observations.fitted)

    def parameter_draws(self) -> tuple[Bools, Floats]:
        observations = self.estimation.observations
        fits = {name: sample.random for name, sample in observations.fitted.items()}
        draws = drawn_means(self.evaluate, fits)
        is_fitted = np.array([name in fits for name in observations.samples])
        return is_fitted, draws + self._grid_error

    @property
    def is_of_averages(self) -> bool:
        return isinstance(self.solution, OfAverages)

    def averaged_limits(self, seed: int) -> Limits:
        whole = self._on_whole_grids
        assert isinstance(whole.solution, OfAverages)
        fits = {name: each.random for name, each in self.estimation.observations.fitted.items()}
        return averaged_limits(whole.solution, fits, self._grid_error[0], seed)

    def resampled(self, rng: np.random.Generator) -> "SystemModel":
        observations = self.estimation.observations.resampled(rng)
        estimation = Estimation(observations, self.estimation.estimator, new_seed(rng))
        model = estimation.model(self.functional)
        model.is_probability, model.bounds = self.is_probability, self.bounds
        return model

    def experiments(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, Q) independent runs of simple resampling, or of hierarchical if it is in use."""
        picker = self.estimation.picker
        size = max(_BATCH_CELLS // picker.cells, 1)
        batches = (picker.pick(rng, min(size, count - done)) for done in range(0, count, size))
        return np.vstack([self._means(picks) for picks in batches])


class SystemCurve:
    """A system's estimated distribution function, as an `intervals.quantiles.Curve`."""

    def __init__(self, estimation: Estimation, estimated: EstimatedCdf) -> None:
        self.estimation, self.estimated = estimation, estimated
        self.support = require_moderate(estimated.support)
        self.bounds = (0.0 if is_never_negative(estimation.observations) else -np.inf, np.inf)

    @cached_property
    def integrates(self) -> bool:
        """Whether known inputs are integrated out at each random pick.

        It is settled once, so that every step of a search sees the same distribution function.
        """
        estimation = self.estimation
        if not (estimation.estimator.picks_at_random and estimation.has_known_to_integrate):
            return False
        typical = self.estimated.solve(Functional(np.quantile(self.support, np.linspace(0, 1, 32))))
        return estimation.integrates(typical, _SEARCH_PASSES)

    def quantile(self, probability: float) -> float:
        if not self.estimation.estimator.picks_at_random:
            return self.estimated.quantile(probability)
        if self.integrates:
            return search_quantile(self.support, lambda at: self.below(at).estimate, probability)
        return empirical_quantile(self.estimation.picks.values(), probability)

    def least_span(self, probability: float) -> float:
        """The least change in probability that shows a slope, on the grids of fits and bins."""
        samples = self.estimation.observations.samples.values()
        return _GRID_SPAN * min(probability, 1 - probability) * any(s.is_gridded for s in samples)

    def moves(self, probability: float, weights: Weights) -> Floats:
        """(B, 1) how far the quantile moves under each column of weights, to about 2% of that."""
        estimate = self.estimated.quantile(probability)
        start = np.searchsorted(self.support, estimate)
        offsets = 2 ** np.arange(len(self.support).bit_length() + 1)
        places = start + np.concatenate([-offsets, [0], offsets])
        solve = self.estimated.solve_roughly or self.estimated.solve
        for _ in range(_SEARCH_ROUNDS):
            places = np.unique(places.clip(0, len(self.support) - 1))
            chances = solve(Functional(self.support[places])).evaluate(weights)
            first = (chances < reaching(probability)).sum(axis=1).clip(max=len(places) - 1)
            before, found = places[(first - 1).clip(0)], places[first]
            if (found - before <= 1).all():
                break
            places = np.linspace(before, found, 9).astype(np.int64)
        return np.asarray(self.support[found, None] - estimate)

    def interval(
        self, probability: float, estimate: float, se: float, request: Request
    ) -> Interval:
        """A quantile's distribution-free interval."""
        ends, warnings = list(self.bounds), []
        for end, level in request.levels.items():
            guess = estimate + float(ndtri(level)) * se
            ends[end], is_open = self._limit(probability, level, end, (estimate, guess))
            if is_open:
                warnings.append(quantile_beyond_data("upper" if end else "lower"))
        lower, upper = np.clip(ends, *self.bounds).tolist()
        found = Interval(lower, upper, _name_of_limits(self.estimation), tuple(warnings))
        return untied(found, self, request.side) if self.estimation.is_exact else found

    def _limit(
        self, probability: float, level: float, end: int, near: tuple[float, float]
    ) -> tuple[float, bool]:
        """One limit, and whether the data leave it open. `near` is the estimate and a guess."""
        if self.estimation.is_large and self.below(np.array(near[1:])).large_sample_limits():

            def chance(threshold: float) -> float:
                limits = self.below(np.array([threshold])).probability_limits
                return float(limits.of_end(1 - end)(np.array([[1 - level]]))[0, 0])

            first, last, _ = first_reaching(self.support, chance, probability, near)
            return float(self.support[last if end else first]), False
        extended = self.estimation.extended
        limit = extended.quantile_limit(probability, level, end, near)
        extreme = extended.support(probability)[-end]
        is_beyond = limit == extreme and not tied(extreme, self.support[-end])
        return limit, math.isinf(limit) or bool(is_beyond and extreme == self.bounds[end])

    def below(self, thresholds: Floats) -> SystemModel:
        functional = Functional(thresholds)
        solution = self.estimated.solve(functional)
        return SystemModel(self.estimation, functional, solution, self.integrates)


def _name_of_limits(estimation: Estimation) -> str:
    """The name that `interval_used` shows. A fit takes no extra observation."""
    return "parameter_draws" if estimation.is_all_fitted else NAME
