"""The rows and warnings of `resamp tails` for one input."""

import math

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.distributions import Distribution
from resamp.core.errors import InputError, Notice
from resamp.core.inputs import Input
from resamp.core.limits import require_memory
from resamp.heavy_tails import limit_theorems as limits
from resamp.heavy_tails import profiles
from resamp.heavy_tails.diagnosis import Diagnosis, diagnose
from resamp.heavy_tails.fits import DistributionFit, fit_all
from resamp.heavy_tails.hill import few_distinct
from resamp.heavy_tails.index import TailIndex
from resamp.heavy_tails.power_law import fit_power_law
from resamp.heavy_tails.verdict import SHORT_SAMPLE, sample_verdict
from resamp.models.job import Job
from resamp.report.model import Row
from resamp.studies.tails.series import burst_rows, dependence_caveats, hurst_rows
from resamp.studies.tails.wording import distribution_row, sample_row

_BYTES_PER_DRAW = 120
_LARGEST = 1e150  # so that squares do not overflow
_DIGITS = (1, 2, 3, 4)
_POSITIVE_ONLY = "the hill, moment and power_law estimates and the fits"


def examine(job: Job, given: Input) -> tuple[dict[str, list[Row]], list[Notice]]:
    """Analyse one input's tail. Gives its rows of each table, and its warnings."""
    name, dist = given.name, given.distribution
    draws = None if dist is None else _draws(job, given, dist)
    values = given.values if draws is None else draws[: given.n or len(draws)]
    assert values is not None
    descending = np.sort(values)[::-1]
    positive = descending[descending > 0]
    diagnosis = diagnose(descending, _checked_k(job, name, len(positive)))
    fits = fit_all(positive)
    hurst, notices = hurst_rows(job, name, values)
    power_law = fit_power_law(positive, job.stream("power_law", name)) if len(positive) else None
    caveats = [*_model_caveats(diagnosis, power_law, fits), *dependence_caveats(hurst)]
    bursts, of_bursts = burst_rows(job, name, values) if given.from_timestamps else ({}, [])
    if any(notice.code == Code.BURSTY for notice in of_bursts):
        caveats.append("The arrivals come in bursts.")
    judged = sample_verdict(values, diagnosis)
    is_light = judged.tail == "light"
    verdict = (
        sample_row(values, judged, caveats) if dist is None else distribution_row(dist, judged)
    )
    rows = {
        "tail": _tail_rows(diagnosis, power_law, is_light),
        "verdict": [{"n": len(values), **verdict}],
        "hurst": hurst + bursts.get("hurst", []),
        "bursts": bursts.get("bursts", []),
        "fits": _fit_rows(fits),
        "moments": [_moments(values, dist)],
        "mass": list(profiles.mass(descending)),
        "excess": list(profiles.mean_excess(descending)),
        "hazard": list(profiles.hazard(descending)),
        "sample_size": _sample_sizes(verdict, values, dist),
        "hill": list(profiles.hill_plot(positive)),
        "survival": list(profiles.survival(descending)),
    }
    if dist is not None and draws is not None:
        rows["convergence"] = list(limits.convergence(draws[: job.spec.tails.samples], dist))
    return rows, [*_data_notices(name, descending, diagnosis, is_light), *notices, *of_bursts]


def _draws(job: Job, given: Input, dist: Distribution) -> Floats:
    size = max(job.spec.tails.samples, given.n or 0)
    require_memory(_BYTES_PER_DRAW * size, f"{size:,} draws", ("tails", "samples"))
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        draws = dist.sample(job.stream("draws", given.name), size)
    if not np.abs(draws).max() <= _LARGEST:
        raise InputError(
            f"a draw passes {_LARGEST:g}, beyond which squares overflow. Use a lighter tail, a "
            "smaller scale or fewer tails.samples.",
            ("inputs", given.name),
        )
    return draws


def _checked_k(job: Job, name: str, positives: int) -> int | None:
    k: int | None = job.options.get("k")
    if k is not None and not (isinstance(k, int | np.integer) and 1 <= k < positives):
        raise InputError(
            f"k must be a whole number, at least 1 and below the {positives:,} values of {name} "
            f"that are above 0, not {k}. The next value down is the threshold.",
            place="--k",
        )
    return k


def _tail_rows(diagnosis: Diagnosis, power_law: TailIndex | None, is_light: bool) -> list[Row]:
    indices = {
        "hill": diagnosis.hill,
        "moment": diagnosis.moment,
        "power_law": power_law,
        "generalized_pareto": diagnosis.generalized_pareto,
    }
    rows: list[Row] = []
    for method, index in indices.items():
        if index is None:
            rows.append({"method": method, "note": "too few values differ"})
            continue
        cells = {key: getattr(index, key) for key in ("alpha", "lower", "upper", "k", "threshold")}
        note = "light tail" if is_light else "no power law" if index.alpha == math.inf else None
        rows.append({"method": method, **cells, "note": note})
    return rows


def _fit_rows(fits: list[DistributionFit]) -> list[Row]:
    best = min((fit.aic for fit in fits), default=0)
    return [{**vars(fit), "aic": fit.aic, "delta_aic": fit.aic - best} for fit in fits]


def _moments(values: Floats, dist: Distribution | None) -> Row:
    mean, variance = limits.sample_moments(values)
    row = {"n": len(values), "sample_mean": mean, "sample_variance": variance}
    if dist is not None:
        row |= {"mean": dist.mean, "variance": dist.variance, "alpha": dist.tail_index}
    return row


def _sample_sizes(verdict: Row, values: Floats, dist: Distribution | None) -> list[Row]:
    if "alpha" not in verdict:
        return []
    moments = limits.sample_moments(values) if dist is None else (dist.mean, dist.variance)
    finite = verdict["variance"] == "finite"
    return [
        {
            "digits": digits,
            "n": limits.observations_for(digits, verdict["alpha"]),
            "lower": limits.observations_for(digits, verdict["upper"]),
            "upper": limits.observations_for(digits, verdict["lower"]),
            "by_variance": limits.observations_by_variance(digits, *moments) if finite else None,
        }
        for digits in _DIGITS
    ]


def _model_caveats(
    diagnosis: Diagnosis, power_law: TailIndex | None, fits: list[DistributionFit]
) -> list[str]:
    """Sentences for the verdict, where a heavy tail may not be one power law."""
    index = diagnosis.index
    if index is None or not diagnosis.is_heavy:
        return []
    if power_law and not power_law.overlaps(index):
        return [
            f"The slope changes along the tail: this is from the {index.k:,} largest values, "
            f"while a power law fitted to {power_law.k:,} has index {power_law.alpha:.3g}."
        ]
    if fits and min(fits, key=lambda fit: fit.aic).dist == "lognormal":
        return [
            "A lognormal is the best of the fits to the whole sample; if it holds in the tail "
            "too, every moment is finite but slow to settle."
        ]
    return []


def _data_notices(
    name: str, descending: Floats, diagnosis: Diagnosis, is_light: bool
) -> list[Notice]:
    """Warnings of zeros, negative values, ties, and a short or light-tailed sample."""
    n, messages = len(descending), {}
    if zeros := int(np.sum(descending == 0)):
        messages[Code.ZEROS] = (
            f"{zeros:,} of {n:,} values are 0. They have no logarithm, so {_POSITIVE_ONLY} leave "
            "them out; the other tables keep them."
        )
    if negatives := int(np.sum(descending < 0)):
        messages[Code.NEGATIVE_VALUES] = (
            f"{negatives:,} of {n:,} values are negative, so {_POSITIVE_ONLY} leave them out, "
            "and the mass table counts them by size. The verdict looks at both tails."
        )
    hill = diagnosis.hill
    if hill and (distinct := few_distinct(descending, hill.k)):
        messages[Code.TIES] = (
            f"the {hill.k + 1:,} largest values take only {distinct:,} distinct values. Ties are "
            "kept and treated as continuous, which biases a tail index if the rounding is coarse "
            "beside the threshold. Record more digits if you can."
        )
    if n < SHORT_SAMPLE:
        messages[Code.SHORT_SAMPLE] = (
            f"a sample of {n} says little about a tail, so read the intervals and not the "
            "estimates. A tail index needs some hundreds of values."
        )
    if is_light:
        messages[Code.LIGHT_TAIL] = (
            "the tail is light, so it has no tail index. The hill and power_law estimates assume "
            "a power law, and give only the slope near their thresholds."
        )
    return [Notice(code, f"{name}: {message}") for code, message in messages.items()]
