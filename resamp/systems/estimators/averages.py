"""A system's mean over all combinations of observations: propagated, enumerated or sampled."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from resamp.core.arrays import Floats, empirical_quantile
from resamp.core.errors import InputError
from resamp.core.streams import stream
from resamp.core.wording import listed
from resamp.systems.estimators import sampling
from resamp.systems.estimators.designs import combinations, require_defined
from resamp.systems.estimators.enumeration import Enumeration, can_enumerate
from resamp.systems.estimators.of_averages import OfAverages
from resamp.systems.estimators.one_sample import is_one_sample, solve_directly
from resamp.systems.estimators.sampling import Sampling
from resamp.systems.functional import Functional, Solution
from resamp.systems.observations import Observations
from resamp.systems.poles import divergence
from resamp.systems.propagation.graph import Graph
from resamp.systems.propagation.pmfs import NotPropagable, Pmf, TooLarge, distinct_values, reaching
from resamp.systems.propagation.solver import TOLERANCE, Propagated, Solver, infinite_mean_error
from resamp.systems.propagation.structure import linear_terms
from resamp.systems.weights import needs_limits

_QUICKLY_ENUMERATED = 10**5  # combinations; enumerating so few beats conditioning on many cases
_MOST_CASES = 1100  # of shared draws that are conditioned on: a limit on time
_MOST_TERMS = 100  # past this, each is likely to repeat the draws of others
_GRID_POINTS = 2**16  # on which a quantile is bracketed, before one finer search
_MOST_SEARCHED = 2**18  # cells; a larger graph is searched within 1% of se, on coarser supports
_PROBES = 32  # thresholds in each step of that search
_BEST_SAMPLED = 3e-4  # of the spread: about the least error that sampling reaches
_FEWEST_BEYOND = 5  # sampled values beyond a quantile; with fewer, it is only their extreme


@dataclass(frozen=True, eq=False)
class EstimatedCdf:
    """The system's estimated distribution, made accurate around one quantile."""

    support: Floats
    quantile: Callable[[float], float]
    solve: Callable[[Functional], Solution]
    # The same, to a twentieth of a standard error near that quantile, where that is quicker.
    solve_roughly: Callable[[Functional], Solution] | None = None


class Averages:
    """Chooses between propagation, enumeration and sampling, for one set of observations."""

    def __init__(self, observations: Observations, seed: int) -> None:
        self.observations, self.seed = observations, seed
        self.sampled_draws = 0  # the most combinations behind an answer that had to be sampled
        is_checked = observations.has_unseen_rows or observations.system.is_of_averages
        if needs_limits(observations) and not is_checked:
            require_defined(observations, stream(seed, "defined"))

    @cached_property
    def solver(self) -> Solver:
        is_small = combinations(self.observations) <= _QUICKLY_ENUMERATED
        return Solver(self.observations, 1 if is_small else _MOST_CASES)

    @cached_property
    def enumeration(self) -> Enumeration | Sampling:
        """The system's values on every combination or, if they are too many, on a sample."""
        kind = Enumeration if can_enumerate(self.observations) else Sampling
        return kind(self.observations, self.seed)

    def solve(self, functional: Functional) -> Solution:
        if self.observations.system.is_of_averages:
            assert functional.thresholds is None
            return OfAverages(self.observations, lambda o: Averages(o, self.seed).solve(functional))
        solution = self._mean if functional.thresholds is None else self._solve(functional)
        if np.isfinite(solution.draws):
            self.sampled_draws = max(self.sampled_draws, int(solution.draws))
        return solution

    @cached_property
    def _mean(self) -> Solution:
        return self._solve(Functional())

    @cached_property
    def _is_one_sample(self) -> bool:
        return is_one_sample(self.observations)

    def _solve(self, functional: Functional) -> Solution:
        if self._is_one_sample and (direct := solve_directly(self.observations, functional)):
            return direct
        if functional.thresholds is None:
            self._require_mean()
            if self._has_many_terms:
                return self.enumeration.solve(functional)
        try:
            solution = self.solver.solve(functional)
        except NotPropagable:
            self._require_sampled_mean(functional)
            return self.enumeration.solve(functional)
        if not solution.error.any():
            return solution
        aim = np.maximum(sampling.TOLERANCE * solution.scale, _BEST_SAMPLED * solution.spread)
        if (solution.error <= aim).all():
            return solution
        sampled = self.enumeration.solve(functional)
        saw_nothing = np.isfinite(sampled.draws) and not sampled.error.any()
        is_closer = sampled.error.max() < solution.error.max() and not saw_nothing
        return sampled if is_closer else solution

    @cached_property
    def _has_many_terms(self) -> bool:
        """Whether one table of all combinations is cheaper than a pmf for each term of a mean."""
        terms = sum(len(term.draws) > 1 for term in linear_terms(self.observations.system.root))
        return terms > _MOST_TERMS and can_enumerate(self.observations)

    def _require_mean(self) -> None:
        found = divergence(self.observations.system, known_only=True)
        if found and not found.at_zero:
            raise infinite_mean_error(list(found.inputs))
        if found:
            raise InputError(
                f"the mean does not exist: with {listed(found.inputs)} as given, a divisor comes "
                "near 0 too often. Ask for a quantile or a probability, or keep the divisor away "
                "from 0, as in max(divisor, least).",
                ("targets",),
            )

    def _require_sampled_mean(self, functional: Functional) -> None:
        """Refuses a sampled mean of heavy-tailed inputs when a few draws hold much of the total."""
        inputs = self.observations.system.inputs
        heavy = [n for n, i in inputs.items() if i.is_known and i.population.tail_index <= 1]
        if heavy and functional.thresholds is None:
            sizes = np.sort(np.abs(self.enumeration.values - np.median(self.enumeration.values)))
            if sizes[-len(sizes) // 1000 :].sum() > 0.2 * sizes.sum():
                raise infinite_mean_error(heavy)

    def distribution(self, probability: float) -> EstimatedCdf:
        solver = self.solver
        while not solver.resolves(min(probability, 1 - probability) or 1):
            solver = solver.deeper
        try:
            exact = solver.exact_pmf
            pmf = solver.rough_pmf if exact is None else exact
        except NotPropagable:
            return self._enumerated_cdf(probability)
        if exact is not None and self._is_one_sample:
            return _exact_cdf(exact, self.solve)
        solution = self.solve(Functional(pmf.quantiles(np.array([probability]))))
        if not isinstance(solution, Propagated):
            return self._enumerated_cdf(probability)
        quick = solution.quick_compiler(TOLERANCE)

        def solve(functional: Functional) -> Solution:
            try:
                error = np.full(len(functional), solution.error[0])
                like = solution if len(functional) == 1 else None
                graph = Graph(quick, functional)
                return Propagated(solution.solver, functional, graph, error, like=like)
            except TooLarge:  # many thresholds need more room than one did
                return self.solve(functional)

        def solve_roughly(functional: Functional) -> Solution:
            try:
                graph = Graph(solution.quick_graph.compiler, functional)
            except TooLarge:
                return solve(functional)
            return Propagated(solution.solver, functional, graph, like=solution)

        if exact is not None:
            return _exact_cdf(exact, solve)

        searched, probes = solution.graph.compiler, _PROBES
        if solution.graph.cost > _MOST_SEARCHED:
            searched, probes = quick, 4  # each threshold then costs more than a round of the search

        def below(thresholds: Floats) -> Floats:
            try:
                return Graph(searched, Functional(thresholds)).estimate
            except TooLarge:
                return self.solve(Functional(thresholds)).estimate

        between, finite = max(_GRID_POINTS // len(pmf), 1), pmf.support[pmf.finite]
        places = np.arange((len(finite) - 1) * between + 1) / between
        grid = np.union1d(np.interp(places, np.arange(len(finite)), finite), pmf.support[[0, -1]])
        return EstimatedCdf(
            grid,
            cache(partial(search_quantile, grid, below, between_points=True, probes=probes)),
            solve,
            solve_roughly,
        )

    def _enumerated_cdf(self, probability: float) -> EstimatedCdf:
        table = self.enumeration
        if isinstance(table, Sampling):
            tail, draws = min(probability, 1 - probability), table.most_draws
            if tail * draws < _FEWEST_BEYOND:
                raise InputError(
                    f"this system can only be sampled, and {draws:,} combinations cannot show its "
                    f"{probability} quantile. Ask for a less extreme one, or for the chance of "
                    "passing a threshold, which gives a bound.",
                    ("targets",),
                )
            table.draw_at_least(4 * _FEWEST_BEYOND / tail)
            rough = empirical_quantile(table.values, probability)
            table.solve(Functional(np.array([rough])))  # draws more, until that is accurate
        support = distinct_values(table.values)
        return EstimatedCdf(
            support,
            lambda p: search_quantile(support, table.below, p),
            lambda functional: table.solve(functional, refine=False),
        )


def _exact_cdf(pmf: Pmf, solve: Callable[[Functional], Solution]) -> EstimatedCdf:
    return EstimatedCdf(pmf.support, lambda p: float(pmf.quantiles(np.array(p))), solve)


def search_quantile(
    points: Floats,
    below: Callable[[Floats], Floats],
    probability: float,
    *,
    between_points: bool = False,
    probes: int = _PROBES,
) -> float:
    """The least of the sorted points at which the distribution function reaches `probability`."""
    low, high = -1, len(points) - 1
    while high - low > 1:
        places = np.unique(np.linspace(low, high, probes + 2)[1:-1].astype(np.int64).clip(low + 1))
        short = int((below(points[places]) < reaching(probability)).sum())
        low, high = np.concatenate([[low], places, [high]])[short : short + 2]
    if between_points and low >= 0 and np.isfinite(points[[low, high]]).all():
        finer = np.linspace(points[low], points[high], _PROBES + 2)[1:]
        return search_quantile(finer, below, probability, probes=probes)
    return float(points[high])
