"""`resamp estimate` on a system: its answers, tables and warnings."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.errors import Notice
from resamp.core.inputs import Input, require_observations
from resamp.core.targets import Target
from resamp.inference.types import Answer, Request, Tail
from resamp.models.estimates import Estimates
from resamp.models.heavy_tails import heavy_tail_notices
from resamp.models.job import Job
from resamp.models.requests import interval_requests
from resamp.models.system.build import build
from resamp.models.system.exactness import sampled_notices
from resamp.models.system.explanations import open_limit_explanations, open_notices
from resamp.models.system.fault_tree.build import fault_tree
from resamp.models.system.ranking import formula_ranking, tree_ranking
from resamp.models.system.sample_notices import estimator_notices, order_notices, sample_notices
from resamp.report.table import Table
from resamp.spec.schema import Spec
from resamp.systems.estimators.analysis import Analysis, averaged_answers
from resamp.systems.estimators.estimation import Estimation, Estimator
from resamp.systems.observations import Observations
from resamp.systems.samples.censored import CensoredSample
from resamp.systems.samples.exact import SortedSample
from resamp.systems.system import System

_LONG_TAIL = 30  # a range of a greater ratio is plotted at equal ratios, not equal steps
_BAND_POINTS = 60  # along the plotted distribution function
_MOST_LISTED = 10**5  # counted units that are written out to judge their tail: a limit on time


def analysis_of(spec: Spec) -> Analysis:
    return Analysis(spec.target_list, estimators_of(spec), interval_requests(spec.interval))


def estimators_of(spec: Spec) -> list[Estimator]:
    given = spec.estimator
    return [
        Estimator(method, given.resamples, given.sizes, given.known == "integrate", given.draws)
        for method in dict.fromkeys(given.method)
    ]


def estimates(job: Job) -> Estimates:
    tree = fault_tree(job) if job.spec.fault_tree else None
    system, notices = (tree.system, tree.notices) if tree else build(job)
    require_observations(system.inputs)
    analysis = analysis_of(job.spec)
    observations = Observations.draw(system, job.stream("samples"))
    estimations = analysis.estimations(observations, job.stream("estimate"))
    total = len(analysis.targets) * len(analysis.estimators) * len(analysis.requests)
    found = analysis.answers(estimations, lambda done: job.progress("Estimates", done, total))
    first, level, samples = estimations[0], analysis.requests[0].level, observations.samples
    notices += [
        *data_notices(first, analysis.targets),
        *order_notices(samples),
        *open_notices(first, found),
        *estimator_notices(estimations, found),
        *sampled_notices(estimations),
    ]
    tables, of_fits = system_fit_results(system, level, job.for_plot)
    ranking = tree_ranking(first, tree) if tree else formula_ranking(first)
    shown = {name: _shown(sample) for name, sample in samples.items()}
    return Estimates(
        found,
        {name: sample.distinct for name, sample in shown.items()},
        notices + of_fits + ranking.notices,
        job.unit if system.keeps_unit and not first.is_test else None,
        band=_band(first, level, job.spec.interval.tail)
        if job.for_plot and not (first.is_test or system.is_of_averages)
        else [],
        tables=tables | ranking.tables,
        remarks=ranking.remarks,
        counts={name: _counts(system, name, sample) for name, sample in shown.items()},
        censored={name: _censored(system.inputs[own[0]]) for name, own in system.samples.items()},
        explanations=open_limit_explanations(first, found),
        two_values=first.two_values,
        unfailed=[name for name in samples if _never_failed(observations, name)],
    )


def data_notices(estimation: Estimation, targets: Collection[Target]) -> list[Notice]:
    """The warnings that the samples call for, whatever the answers are."""
    observations = estimation.observations
    wants_mean = Target("mean") in targets and not estimation.is_test
    heavy = heavy_tail_notices(_with_their_units(observations)) if wants_mean else []
    return [*heavy, *sample_notices(observations)]


def system_fit_results(
    system: System, level: float, for_plot: bool
) -> tuple[dict[str, Table], list[Notice]]:
    if not any(given.fit for given in system.inputs.values()):
        return {}, []
    from resamp.models.fits import fit_results  # which a spec with no fit need not load

    return fit_results(system.inputs.values(), level, for_plot)


def _shown(sample: SortedSample) -> SortedSample:
    """The sample as the table `inputs` describes it.

    Its mean is left open if any of its probability lies beyond the data.
    """
    if not (isinstance(sample, CensoredSample) and sample.is_open):
        return sample
    return sample.placed(1 if np.isinf(sample.table.high[-1]) else -1, spread=False)


def _never_failed(observations: Observations, name: str) -> bool:
    """Whether no life of the sample ended, or all its trials came out alike."""
    fitted = observations.fitted.get(name)
    return fitted.never_failed if fitted else observations.success_run(name) > 0


def _counts(system: System, name: str, sample: SortedSample) -> Floats:
    """The units in each row. A time on test with no failure is none: its size is its failures."""
    given = system.inputs[system.samples[name][0]]
    is_empty = not given.has_ages and given.upper is not None
    return np.zeros_like(sample.counts) if is_empty else sample.counts


def _censored(given: Input) -> int:
    if given.upper is None or not given.has_ages:
        return 0
    is_censored = np.isinf(given.upper)
    return int(is_censored.sum() if given.counts is None else given.counts @ is_censored)


def _with_their_units(observations: Observations) -> Iterator[Input]:
    """The inputs whose tails can be judged: known ones, and exact ones, unit by unit."""
    system = observations.system
    for name, given in system.inputs.items():
        sample = observations.samples.get(system.sample_of[name])
        if sample is None:
            yield given
        elif sample.is_exact and sample.size <= max(_MOST_LISTED, len(sample.row_of)):
            units = np.repeat(sample.distinct[name], sample.counts.astype(np.int64))
            yield replace(given, values=units)


def _band(estimation: Estimation, level: float, tail: Tail) -> list[Answer]:
    """The distribution function with a pointwise band, for the picture."""
    curve = estimation.supposing_failures.curve(0.5)  # whose lives are finite
    low, high = curve.quantile(0.002), curve.quantile(0.998)
    margin = 0 if high > low else 0.05 * (abs(high) or 1)
    spaced = np.geomspace if 0 < _LONG_TAIL * low < high else np.linspace
    points = spaced(low - margin, high + margin, _BAND_POINTS)
    if not estimation.is_exact:  # end at the last time, which what is censored lies just beyond
        points[-1] -= 1e-9 * abs(high)
    targets = [Target("below", t) for t in points.tolist()]
    return averaged_answers(estimation, targets, [Request(level=level, tail=tail)], "band")
