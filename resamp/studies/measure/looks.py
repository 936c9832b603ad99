"""The interim analyses of `measure`, for one command or for the parts of a system."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.inference.comparisons.confidence_sequences import LEAST_RUNS
from resamp.inference.comparisons.requirements import Finding
from resamp.inference.comparisons.sequential import (
    confirmed,
    held_for_slow_modes,
    level_of_look,
    runs_to_rule_out,
)
from resamp.inference.types import Answer
from resamp.models.estimates import Estimates
from resamp.models.job import Job
from resamp.models.kinds import estimable
from resamp.models.planning import interval_width
from resamp.models.requirements import findings
from resamp.studies.estimate.report import interval_warnings

_MAY_HIDE_A_MODE = Notice(
    Code.UNSEEN_SLOW_MODE,
    "the mean looks within its limit, but so few runs could have missed a rare slow one. Allow "
    "more, or vouch that there is none with --set interval.tail=light.",
)


class Look:
    """An interim analysis: what the runs taken so far show.

    `number` counts the looks from 0, and `measured` names the inputs that get runs.
    """

    def __init__(
        self, number: int, job: Job, notices: Sequence[Notice], measured: Sequence[str]
    ) -> None:
        self.number, self.job, self.notices = number, job, list(notices)
        inputs = (job.inputs[name] for name in measured)
        self._samples = {each.name: each.values for each in inputs if each.values is not None}
        self.sizes = {name: len(values) for name, values in self._samples.items()}
        self.has_enough_runs = min(self.sizes.values()) >= LEAST_RUNS
        self.findings: list[Finding] = []
        if job.spec.require:
            found, bounded = findings(_at_look(job, number))
            self.notices += [*bounded.notices, *interval_warnings(bounded.answers)]
            self.findings = [self._settled(each) for each in found]

    @property
    def undecided(self) -> list[Finding]:
        return [each for each in self.findings if each.verdict == "undecided"]

    @cached_property
    def estimates(self) -> Estimates:
        """What `estimate` gives on these runs."""
        return estimable(self.job.spec).estimate(self.job)

    @property
    def first(self) -> Answer:
        """The estimate and interval of the first target, for the whole system."""
        return next(a for a in self.estimates.answers if a.quantity.station in (None, "total"))

    @property
    def width(self) -> float:
        first = self.first
        limits = first.interval.lower, first.interval.upper
        return interval_width(first.request, first.estimate, *limits)

    @property
    def is_stuck_on_one_value(self) -> bool:
        """Whether many runs all gave the same value, so that more would leave a limit open too."""
        enough = runs_to_rule_out(0.0, self.job.spec.interval.level[0])
        if any(len(values) < enough or np.ptp(values) for values in self._samples.values()):
            return False
        if self.findings:
            return not any(each.needed for each in self.undecided)
        return self.first.quantity.target.kind == "mean" and not math.isfinite(self.width)

    def estimates_to_report(self, *, is_stopped_on_width: bool, for_plot: bool) -> Estimates:
        """The final estimates, with sequential intervals if the stop depended on verdicts.

        Such a stop would bias ordinary intervals. A stop at a width does not.
        """
        job = replace(self.job, for_plot=for_plot)
        if self.findings and not is_stopped_on_width:
            return _estimates_at_look(job, self.number)
        return estimable(job.spec).estimate(job) if for_plot else self.estimates

    def _settled(self, finding: Finding) -> Finding:
        """A requirement's finding at this look, restated at the spec's level over all looks.

        It stays undecided if there are too few runs, or they may have missed a rare slow one.
        """
        spec = self.job.spec
        finding = replace(finding, level=spec.interval.level[0])
        if not self.has_enough_runs:
            return replace(finding, verdict="undecided")
        if (series := self._samples.get((spec.system or "").strip())) is not None:
            finding = confirmed(finding, series, finding.level)
        if spec.interval.tail == "light":
            return finding
        held = held_for_slow_modes(finding, self._samples)
        if held.verdict != finding.verdict:
            self.notices.append(_MAY_HIDE_A_MODE)
        return held


def _at_look(job: Job, look: int) -> Job:
    levels = [level_of_look(level, look) for level in job.spec.interval.level]
    interval = job.spec.interval.model_copy(update={"level": levels})
    return replace(job, spec=job.spec.model_copy(update={"interval": interval}))


def _estimates_at_look(job: Job, look: int) -> Estimates:
    """Estimates with one look's wider intervals, which hold at the spec's level over all looks."""
    found = estimable(job.spec).estimate(_at_look(job, look))
    asked = {level_of_look(level, look): level for level in job.spec.interval.level}

    def as_asked(answers: Sequence[Answer]) -> list[Answer]:
        levels = (asked.get(each.request.level, each.request.level) for each in answers)
        return [
            replace(each, request=replace(each.request, level=level))
            for each, level in zip(answers, levels, strict=True)
        ]

    return replace(found, answers=as_asked(found.answers), band=as_asked(found.band))
