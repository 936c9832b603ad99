"""`resamp compare`: each variant against its base, with verdicts that hold together."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Real

from resamp.core.codes import Code
from resamp.core.errors import InputError, InputErrors, Notice, merged
from resamp.core.streams import keyed_seed
from resamp.core.targets import FAILED
from resamp.core.wording import listed
from resamp.inference.comparisons.contrasts import Contrast, contrasts
from resamp.inference.comparisons.verdicts import Decision, decide
from resamp.inference.intervals.binomial import unseen_chance
from resamp.inference.types import Quantity, Request
from resamp.models.comparisons import Pairs, comparison_request
from resamp.models.job import Comparison, Job
from resamp.models.kinds import estimable
from resamp.models.metrics import failures_job, less_order_warnings, without_failed
from resamp.models.requests import interval_requests
from resamp.report.model import Report
from resamp.spec.schema import Spec
from resamp.studies.compare.directions import better_direction, unknown_direction
from resamp.studies.compare.distributions import distribution_tables
from resamp.studies.compare.metrics import dead_series, metric_results, metrics_table, ungated
from resamp.studies.compare.report import Result, comparison_report
from resamp.studies.gates import gates_of as gates_of
from resamp.studies.subjects import quantity_subject

_RARE_MODE = 0.01  # of the runs: a judgement, of what is too rare to mention
_CENSORED = Notice(
    Code.LEFT_OPEN,
    "censored values leave a side's value open, and so the difference too; its limits still hold. "
    "Ask for an earlier quantile or deadline, or assume a distribution (fit: weibull).",
)
_OPEN = Notice(
    Code.OPEN_LIMIT,
    "a limit of the difference is open, as a side may lie beyond anything that the samples show. "
    "Measure more, or ask for a quantile nearer the median.",
)
_APART = Notice(
    Code.MEASURED_APART,
    "the machine may have changed too, between the two runs. resamp measure takes turns.",
)

_Found = tuple[Comparison, Pairs, list[Contrast]]


def run(job: Job) -> Report:
    factor, gates = job.options.get("each"), gates_of(job.options.get("fail_if"))
    comparisons = job.comparisons if factor is None else _each(job, factor)
    if not comparisons:
        raise InputError(
            "there is nothing to compare. Add variants: {NAME: {KEY: VALUE}}, give a second spec, "
            "or scale each input in turn with --each 0.9."
        )
    request = comparison_request(job.spec)
    found: list[_Found] = []
    for comparison in comparisons:
        found.append((comparison, *_contrasts(comparison, request)))
        job.progress("comparing", len(found), len(comparisons))
    if factor is not None:
        found.sort(key=lambda each: _gain(each[2]), reverse=True)
    named = [(each.name, contrast) for each, _, own in found for contrast in own]
    decisions = iter(_decisions(named, request, job.spec.compare.margin))
    results = [
        Result(
            each.name,
            contrast,
            contrast.ends(request.miss),
            next(decisions),
            pairs.unit,
            pairs.is_test,
            better_direction(each.base, contrast.quantity.target, pairs.is_test),
        )
        for each, pairs, own in found
        for contrast in own
    ]
    if "worse" in gates and (unknown := [each for each in results if each.better is None]):
        raise unknown_direction(unknown[0].variant)
    margin = job.spec.compare.margin
    metrics = metric_results(comparisons, lambda c: _contrasts(c, request)[1][0], request, margin)
    lost = {name: fate for each in comparisons for name, fate in dead_series(each).items()}
    lost |= job.lost
    report = comparison_report(results, request.level, margin, gates, factor, metrics, lost)
    if metrics:
        report.sheets["metrics"] = metrics_table(metrics, request.level)
    if job.for_plot and not job.point:
        report.sheets |= distribution_tables(comparisons, report.sheets["comparison"])
    report.summary += dict.fromkeys(line for _, pairs, _ in found for line in pairs.remarks)
    report.warnings = [
        *_unused_settings(job.spec),
        *_warnings(found, request),
        *unseen_mode(results, request),
    ]
    if "worse" in gates:
        report.warnings += ungated(comparisons, metrics)
    is_decided = any(each.decision.verdict != "undecided" for each in results)
    if is_decided and any(each.is_apart for each in comparisons):
        report.warnings.append(_APART)
    unchanged = [each.name for each, _, own in found if _changes_nothing(each, own, request)]
    if unchanged and factor is not None:
        report.summary.append(
            f"On these observations, scaling {listed(unchanged)} changes nothing."
        )
    elif unchanged:
        verb = "changes" if len(unchanged) == 1 else "change"
        message = (
            f"{listed(unchanged)} {verb} nothing: on these "
            "observations every target is the same as the base's. "
            "Check that it differs in something that the model uses."
        )
        about = tuple({"variant": name} for name in unchanged)
        report.warnings.insert(0, Notice(Code.NO_CHANGE, message, about))
    return report


def _changes_nothing(comparison: Comparison, own: Sequence[Contrast], request: Request) -> bool:
    """Whether every target of a variant equals the base's exactly, as after a slip in the spec.

    Two specs may well have equal records of their own, and two sides may both have never failed.
    """
    if any(c.base in (0, 1) and any(c.limits(request.miss)) for c in own):
        return False
    if comparison.variant.is_second_spec and any(
        c.is_exact or c.ends(request.miss).upper for c in own
    ):
        return False
    return all(each.difference == 0 and not each.se > 0 for each in own)


def unseen_mode(results: Sequence[Result], request: Request) -> Iterator[Notice]:
    """Warn that means found equivalent say nothing of a rare mode that the samples missed."""
    sizes = {
        each.variant: min(each.contrast.sizes.values())
        for each in results
        if each.decision.verdict == "equivalent"
        and each.contrast.se > 0
        and each.contrast.sizes
        and each.contrast.quantity.target.kind == "mean"
        and not each.is_test
    }
    shares = {name: unseen_chance(size, 1 - request.level) for name, size in sizes.items()}
    if names := [name for name, share in shares.items() if share > _RARE_MODE]:
        worst = max(names, key=shares.__getitem__)
        yield Notice(
            Code.UNSEEN_SLOW_MODE,
            f"{sizes[worst]:,} runs can miss a slow mode that touches up to "
            f"{shares[worst]:.0%} of runs, and a change in it would not show. Measure more to rule "
            "out a rarer one.",
            tuple({"variant": name, "target": "mean"} for name in names),
        ).led_by(listed(names, 3))


def _each(job: Job, factor: object) -> list[Comparison]:
    if not isinstance(factor, Real) or not 0 < float(factor) < math.inf or factor == 1:
        message = f"must be a factor above 0 other than 1, such as 0.9, not {factor!r}."
        raise InputError(message, place="--each")
    variants = estimable(job.spec).scaled_variants(job, float(factor))
    return [Comparison(name, job, variant) for name, variant in variants.items()]


def _unused_settings(spec: Spec) -> Iterator[Notice]:
    first = interval_requests(spec.interval)[0]
    if interval_requests(spec.interval) != [comparison_request(spec)]:
        yield Notice(
            Code.UNUSED_SETTING,
            f"compare gives one two-sided interval for each difference, with no calibration. It "
            f"used the method {first.method} at the level {first.level:g}.",
        )


def _contrasts(comparison: Comparison, request: Request) -> tuple[Pairs, list[Contrast]]:
    base, seed = comparison.base, keyed_seed(comparison.base.seed, "compare")
    try:
        pairs, found = _of_targets(base, comparison.variant, request, seed)
    except InputError as error:
        suffix = f" (In comparing {comparison.name}.)"
        same_kind = type(error) if isinstance(error, InputErrors) else InputErrors
        problems = (InputError(p.message + suffix, p.key, p.place) for p in error.problems)
        raise same_kind(problems) from None
    order = {target: place for place, target in enumerate(base.spec.target_list)}
    return pairs, sorted(found, key=lambda each: order[each.quantity.target])


def _of_targets(
    base: Job, variant: Job, request: Request, seed: int
) -> tuple[Pairs, list[Contrast]]:
    if FAILED not in base.spec.target_list:
        pairs = estimable(base.spec).compare(base, variant)
        found = [each for pair in pairs.pairs for each in contrasts(pair, request, seed)]
        return replace(pairs, notices=less_order_warnings(pairs.notices, base, variant)), found
    pairs, shares = _of_targets(failures_job(base), failures_job(variant), request, seed)
    shares = [replace(each, quantity=Quantity(FAILED)) for each in shares]
    if (others := without_failed(base)) is None:
        return pairs, shares
    main, found = _of_targets(others, without_failed(variant) or variant, request, seed)
    return replace(main, notices=[*main.notices, *pairs.notices]), found + shares


def _gain(own: Sequence[Contrast]) -> float:
    """How far the first target of the whole moves."""
    whole = next(each for each in own if each.quantity.station in (None, "total"))
    return -1.0 if math.isnan(whole.difference) else abs(whole.difference)


def _decisions(
    named: Sequence[tuple[str, Contrast]], request: Request, margin: float | None
) -> list[Decision]:
    """Each contrast's verdict, adjusted for their number.

    A queue's only station is also its total, and the two count as one comparison.
    """
    keys = [(name, c.quantity.target, c.base, c.value, c.limits(request.miss)) for name, c in named]
    distinct = {key: contrast for key, (_, contrast) in zip(keys, named, strict=True)}
    decisions = dict(
        zip(distinct, decide(list(distinct.values()), request.level, margin), strict=True)
    )
    return [decisions[key] for key in keys]


def _warnings(found: Sequence[_Found], request: Request) -> list[Notice]:
    """Each warning once, led by the variants that it concerns unless that is all of them.

    Of warnings that differ only in their figures, the first stands for the rest.
    """
    alike: dict[tuple[str, str], list[tuple[Notice, str]]] = {}
    for comparison, pairs, own in found:
        for notice in [*pairs.notices, *_interval_notices(own, request)]:
            if notice.code != Code.UNUSED_INPUT:  # a side may well leave out the other's input
                key = notice.code, re.sub(r"(?<![\w.])\d[\d.,]*", "", notice.message)
                of_variant = notice.within({"variant": comparison.name})
                alike.setdefault(key, []).append((of_variant, comparison.name))
    warnings = []
    for each in alike.values():
        notice, names = merged([notice for notice, _ in each]), {name: None for _, name in each}
        warnings.append(notice if len(names) == len(found) else notice.led_by(listed(names, 3)))
    return warnings


def _interval_notices(own: Sequence[Contrast], request: Request) -> Iterator[Notice]:
    """The warnings of one variant's intervals, each led by the targets that it concerns."""
    concerned: dict[Notice, list[Quantity]] = {}
    for each in own:
        is_open = any(map(math.isinf, each.limits(request.miss))) and not each.notices
        cause = _CENSORED if math.isnan(each.difference) else _OPEN if is_open else None
        if any(each.unbounded):  # the model's own warning says why
            cause = None
        for notice in filter(None, [*each.notices, cause]):
            concerned.setdefault(notice, []).append(each.quantity)
    for notice, quantities in concerned.items():
        targets = dict.fromkeys(str(each.target) for each in quantities)
        of_all = merged([notice.within(quantity_subject(each)) for each in quantities])
        yield of_all.led_by(listed(targets, 3))
