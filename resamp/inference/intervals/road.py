"""The one road to an interval: choose a method, take its limits, and apply the caveats once.

`estimate`, `compare`, `require`, `optimize` and `coverage` all come this way.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.special import ndtri

from resamp.core.arrays import tied
from resamp.inference.intervals import notices
from resamp.inference.intervals.binomial import unseen_chance
from resamp.inference.intervals.bootstrap import BootstrapDistribution
from resamp.inference.intervals.bootstrap_limits import BootstrapLimits, require_feasible
from resamp.inference.intervals.caveats import (
    Caveat,
    FurtherError,
    LeastDistance,
    Open,
    Range,
    apply_caveats,
)
from resamp.inference.intervals.choice import DISTRIBUTION_FREE, KNOWN, Rule, choose
from resamp.inference.intervals.sections import Batches, sectioning
from resamp.inference.intervals.success_runs import success_run_caveats
from resamp.inference.model import Limits, Model
from resamp.inference.types import Answer, Interval, Quantity, Request

Caveats = Sequence[Sequence[Caveat]]  # for each quantity


@dataclass(frozen=True, eq=False)
class Estimand:
    """Q quantities that want intervals: one model's, or a weighted sum of the `terms`' models."""

    model: Model
    quantities: Sequence[Quantity]
    estimator: str = ""
    # What the model finds doubtful, given the request and whether its limits are distribution-free.
    caveats: Callable[[Request, bool], Caveats] | None = None
    batches: Callable[[], Mapping[str, Batches]] | None = None  # of samples that depend on order
    distribution_free: Callable[[Request], list[Interval]] | None = None
    has_light_rule: bool = True  # whether `tail: light` and calibration give up those limits
    # For a quantile, whose other limits come from those of probabilities. It takes a seed too.
    inverted: Callable[[Request, int], list[Interval]] | None = None
    terms: Sequence[Model] = ()


def answers(estimand: Estimand, requests: Sequence[Request], seed: int) -> list[Answer]:
    """One answer for each quantity and, within it, for each request.

    The intervals are pointwise: each holds its own quantity at the level asked for.
    """
    road = Road(estimand, requests, seed)
    return [each for row in zip(*map(road.answers, requests), strict=True) for each in row]


class Road:
    """Answers an estimand's requests, at any level. The same seed gives the same resamples."""

    def __init__(self, estimand: Estimand, requests: Sequence[Request], seed: int) -> None:
        self.estimand, self.requests, self.seed = estimand, requests, seed
        self.fit = estimand.model.fit()
        self._choose = cache(partial(choose, estimand.model))
        self._bootstraps: dict[tuple[int | None, int], BootstrapLimits] = {}
        self._caveats: dict[Request, Caveats] = {}
        self._answers: dict[Request, list[Answer]] = {}

    def rule(self, request: Request) -> Rule | None:
        """The row of `choice.RULES` that answers this request; None if it names a method."""
        estimand = self.estimand
        is_vouched = estimand.has_light_rule and request.assumes_light_tails
        rule = self._choose(estimand.distribution_free is not None and not is_vouched)
        return rule if request.is_default or rule is KNOWN else None

    def answers(self, request: Request) -> Sequence[Answer]:
        if request not in self._answers:
            self._answers[request] = self._find_answers(request)
        return self._answers[request]

    def _find_answers(self, request: Request) -> list[Answer]:
        estimand, fit = self.estimand, self.fit
        # Infinite and undefined limits are expected here, and each gets a notice.
        with np.errstate(all="ignore"):
            intervals, caveats = self._limits(request), self.caveats(request)
            found = []
            for column, quantity in enumerate(estimand.quantities):
                varies = fit.terms[column].any() and math.isfinite(fit.estimate[column])
                has_se = varies or not fit.names
                answer = Answer(
                    quantity,
                    estimand.estimator,
                    request,
                    float(fit.estimate[column]),
                    float(fit.se[column]) if has_se else math.nan,
                    float(fit.mc_error[column]),
                    intervals[column],
                    dict(zip(fit.names, fit.terms[column].tolist(), strict=True)),
                )
                found.append(apply_caveats(answer, [*caveats[column], *self._near_one(answer)]))
        return found

    def _limits(self, request: Request) -> list[Interval]:
        estimand, fit, rule = self.estimand, self.fit, self.rule(request)
        if rule is KNOWN:
            names = ["mc_error"] * len(fit.estimate)
            return Limits(lambda p: fit.estimate + ndtri(p) * fit.mc_error, names).intervals(
                request
            )
        require_feasible(self._distribution(request), request)
        if rule is DISTRIBUTION_FREE and estimand.distribution_free:
            return estimand.distribution_free(request)
        if estimand.inverted:
            return estimand.inverted(request, self.seed)
        bootstrap = self._bootstrap(request)
        return bootstrap.extrapolated(request) if estimand.terms else bootstrap.intervals(request)

    def _distribution(self, request: Request) -> BootstrapDistribution:
        sizes = request.resamples, request.experiments
        return BootstrapDistribution(self.estimand.model, self.seed, *sizes)

    def _bootstrap(self, request: Request) -> BootstrapLimits:
        """The bootstrap for this request, shared with all that ask for as many resamples."""
        sizes = request.resamples, request.experiments
        if sizes not in self._bootstraps:
            alike = [
                each
                for each in self.requests
                if (each.resamples, each.experiments) == sizes
                and self.rule(each) is not DISTRIBUTION_FREE
            ]
            self._bootstraps[sizes] = BootstrapLimits(self._distribution(request), alike)
        return self._bootstraps[sizes]

    def caveats(self, request: Request) -> Caveats:
        """Each quantity's caveats: the model's own, and those that its fit shows.

        They hold at every level.
        """
        key = replace(request, level=0.0)
        if key not in self._caveats:
            self._caveats[key] = self._find_caveats(request)
        return self._caveats[key]

    def _find_caveats(self, request: Request) -> Caveats:
        estimand, fit, rule = self.estimand, self.fit, self.rule(request)
        is_free = rule is DISTRIBUTION_FREE
        given = estimand.caveats(request, is_free) if estimand.caveats else [()] * len(fit.estimate)
        found = [list(own) for own in given]
        is_widened = request.is_default and fit.inflation is not None
        sections = sectioning(fit, estimand.batches()) if is_widened and estimand.batches else None
        for column, own in enumerate(found):
            if sections:
                own.append(sections[column])
            if is_free:
                own.append(_normal_error(float(fit.mc_error[column])))
            elif rule is not KNOWN:
                own += self._of_small_samples(request, column, own)
            if math.isfinite(min(map(abs, fit.bounds))):
                own.append(Range(*fit.bounds))
        return found

    def _of_small_samples(
        self, request: Request, column: int, given: Sequence[Caveat]
    ) -> list[Caveat]:
        """The caveats of limits that rest on the observed spread, which may lack rare values."""
        estimand, fit, found = self.estimand, self.fit, []
        if request.is_default and not request.assumes_light_tails and not fit.is_probability:
            found += success_run_caveats(estimand.model)
        is_bounded = fit.is_probability or estimand.inverted is not None
        if not (fit.terms[column].any() or is_bounded):
            if any(term.fit().terms[column].any() for term in estimand.terms):
                found += self._of_cancelling_terms(request, column)
            elif not any(caveat.needs_no_spread for caveat in (*given, *found)):
                found.append(Open(notices=[notices.NO_SPREAD]))
        if request.calibrate == "published":
            found.append(Caveat(notices=[notices.PUBLISHED_CALIBRATION]))
        if singles := [name for name, n in zip(fit.names, fit.sizes, strict=True) if n == 1]:
            found.append(Caveat(notices=[notices.single_observation(singles)]))
        return found

    def _of_cancelling_terms(self, request: Request, column: int) -> Iterator[Caveat]:
        """The least width for a difference that never varied, though its sides did.

        It may yet vary on values more extreme than any observed.
        """
        if (effects := self._bootstrap(request).boot.unseen) is not None:
            sizes = self.fit.sizes.astype(np.float64)
            yield LeastDistance(
                lambda miss: (effects[:, column] * unseen_chance(sizes, miss)).max(axis=1).tolist()
            )

    def _near_one(self, answer: Answer) -> Iterator[Caveat]:
        is_uncertain = bool(self.fit.names) or answer.estimate < 1
        is_computed = self.fit.is_probability and math.isinf(self.fit.draws)
        if is_computed and is_uncertain and tied(answer.interval.lower, 1.0):
            yield Caveat(notices=[notices.NEARLY_ONE])


def _normal_error(error: float) -> FurtherError:
    return FurtherError(lambda miss: [-float(ndtri(miss)) * error] * 2)
