"""Runs two or more commands in turns, until each is decided against the first."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.targets import Target
from resamp.data.cells.durations import convert, time_unit
from resamp.inference.comparisons.confidence_sequences import LEAST_RUNS
from resamp.inference.comparisons.sequential import (
    contrast_in_turns,
    decide_in_turns,
    runs_to_rule_out,
)
from resamp.models.comparisons import comparison_request
from resamp.models.job import Job
from resamp.report.model import Report
from resamp.report.numbers import percent
from resamp.studies.compare.directions import better_direction, unknown_direction
from resamp.studies.compare.metrics import metrics_table
from resamp.studies.compare.report import Result, comparison_report
from resamp.studies.compare.study import unseen_mode
from resamp.studies.gates import gates_of
from resamp.studies.measure.session import Session, Stop

_LOOK_GROWTH = 1.01  # a look costs as much as all the runs so far, so later ones are spaced out
_MEAN = Target("mean")


class Comparing:
    """Measures commands in turns, until each has a verdict against the first.

    The job holds the settings, and no inputs.
    """

    def __init__(self, job: Job, fail_if: object) -> None:
        spec = job.spec
        if not comparison_request(spec).is_default:
            message = "only measure's own intervals hold whenever it stops. Remove this."
            raise InputError(message, ("interval", "method"))
        self.job, self._gates = job, gates_of(fail_if)
        self._request, self._margin = comparison_request(spec), spec.compare.margin
        # With a formula, the direction is taken from the unit.
        named = replace(job, spec=spec.model_copy(update={"system": "value"}))
        self._better = {each: better_direction(named, each, False) for each in spec.target_list}
        if "worse" in self._gates and None in self._better.values():
            raise unknown_direction("the measurement")
        self._least = LEAST_RUNS
        if self._margin is not None and not self._request.assumes_light_tails:
            self._least = runs_to_rule_out(self._margin, self._request.level)

    def take_runs(self, session: Session) -> Stop:
        """Take runs until every comparison is decided or a limit is reached, and say which."""
        names, next_look = session.instrument.names, 2 if session.is_watched else LEAST_RUNS
        for blocks in range(1, session.limits.runs + 1):
            session.take_block(names)
            if blocks >= next_look:
                results = self._results(session)
                undecided = [each for each in results if each.decision.verdict == "undecided"]
                if not undecided:
                    return "decided"
                needed = (
                    max(each.decision.needed.values(), default=math.inf) for each in undecided
                )
                session.announce(_so_far(undecided[0]), max(needed) * sum(session.costs.values()))
                next_look = max(int(blocks * _LOOK_GROWTH), blocks + 1)
            if session.is_time_up:
                return "max_time"
        return "max_runs"

    def report(self, session: Session, stop: Stop, *, for_plot: bool) -> Report:
        results = self._results(session)
        level, metrics = self._request.level, self._metrics(session)
        report = comparison_report(results, level, self._margin, self._gates, None, metrics)
        if metrics:
            report.sheets["metrics"] = metrics_table(metrics, level)
        report.summary.append(f"The base is {session.instrument.names[0]}.")
        report.warnings += [*unseen_mode(results, self._request), *self._notices(results)]
        return report

    def _results(self, session: Session) -> list[Result]:
        names, targets = session.instrument.names, self.job.spec.target_list
        columns = [self._in_unit(session.values(name), session.unit) for name in names]
        results = self._against_first(names, columns, targets, self.job.unit, share=1.0)
        return [replace(r, better=self._better[r.contrast.quantity.target]) for r in results]

    def _metrics(self, session: Session) -> list[Result]:
        """Compare CPU time and peak memory, with an error rate apart from the main metric's."""
        names = session.instrument.names
        found = list(session.metrics(names))
        return [
            replace(result, metric=metric)
            for metric, unit, columns in found
            for result in self._against_first(names, columns, [_MEAN], unit, 1 / len(found))
        ]

    def _against_first(
        self,
        names: Sequence[str],
        columns: Sequence[Floats],
        targets: Sequence[Target],
        unit: str | None,
        share: float,
    ) -> list[Result]:
        """Compare each command with the first, on the blocks in which all of them ran.

        The verdicts divide this `share` of the error rate.
        """
        blocks, request = min(map(len, columns)), self._request
        alpha = share * (1 - request.level) / ((len(names) - 1) * len(targets))
        results = []
        for name, values in zip(names[1:], columns[1:], strict=True):
            for target in targets:
                old, new = columns[0][:blocks], values[:blocks]
                contrast = contrast_in_turns(target, old, new, (names[0], name))
                decision = decide_in_turns(contrast, alpha, self._margin, self._least)
                ends = contrast.ends(request.miss)
                results.append(Result(name, contrast, ends, decision, unit, is_test=False))
        return results

    def _in_unit(self, values: Floats, unit: str | None) -> Floats:
        source, target = time_unit(unit or ""), time_unit(self.job.unit or "")
        return convert(values, source, target) if source and target else values

    def _notices(self, results: Sequence[Result]) -> Iterator[Notice]:
        """Explain each comparison that is undecided although its interval looks decisive."""
        margin = self._margin
        for each in results:
            if margin is None or each.decision.verdict != "undecided":
                continue
            ends, blocks = each.ends, min(each.contrast.sizes.values())
            about = ({"variant": each.variant, "target": str(each.contrast.quantity.target)},)
            if np.abs(np.array(ends[2:]) - 1).max() <= margin and blocks < self._least:
                message = (
                    f"the change looks harmless, but {blocks} runs could have missed a rare slow "
                    f"one. {self._least} are needed, or --set interval.tail=light if none is."
                )
                yield Notice(Code.UNSEEN_SLOW_MODE, message, about).led_by(each.variant)
            elif (ends.lower > 0 or ends.upper < 0) and each.contrast.ratio >= 0:
                message = (
                    f"there seems to be a change, but the runs do not show whether it is beyond "
                    f"the margin of {percent(margin)}. Allow more of them to find out."
                )
                yield Notice(Code.NEAR_MARGIN, message, about).led_by(each.variant)


def _so_far(result: Result) -> str:
    contrast, ends = result.contrast, result.ends
    if math.isnan(ends.ratio_lower):
        figures = [f"{each:+.3g}" for each in (contrast.difference, ends.lower, ends.upper)]
    else:
        figures = [f"{ratio - 1:+.1%}" for ratio in (contrast.ratio, *ends[2:])]
    span = f" ({figures[1]} to {figures[2]})" if math.isfinite(ends.upper - ends.lower) else ""
    return f"{figures[0]}{span} for {result.variant}"
