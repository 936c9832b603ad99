"""The report of `estimate`, for systems and queues alike."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict

import numpy as np

from resamp.core.arrays import just_above
from resamp.core.codes import Code
from resamp.core.errors import Notice, merged
from resamp.core.wording import listed
from resamp.inference.types import Answer, Quantity
from resamp.models.estimates import Estimates
from resamp.report.model import Report, Row, Table
from resamp.report.numbers import percent, rounded
from resamp.report.table import Detail
from resamp.studies.subjects import quantity_subject

_ESTIMATE_COLUMNS = (
    "method estimate se lower upper level interval interval_used mc_error calibrate estimate_low "
    "estimate_high precision"
)
_CALIBRATE = {"none": "false", "loh": "true", "published": "published"}
_OPEN = {"-inf": "no lower limit", "inf": "no upper limit"}
_MOST_SENTENCES = 6
_MOST_DIGITS = 10


def estimate_report(found: Estimates) -> Report:
    """The tables of `estimate`, its summary, and the model's and the intervals' warnings."""
    answers, utilization = found.answers, found.utilization
    by_quantity: dict[Quantity, Answer] = {}
    for answer in answers:
        by_quantity.setdefault(answer.quantity, answer)
    firsts = list(by_quantity.values())
    # A column that a release adds goes last, so that the others keep their places.
    key, of = ("target at", "") if utilization is None else ("station target at", "of")
    shown_key = f"{key} of" if any(a.quantity.target.of == "wait" for a in firsts) else key
    if any(answer.quantity.target.customer_class for answer in firsts):
        shown_key, of = f"class {shown_key}", f"{of} class"
    ranges = "estimate_low estimate_high" if any(answer.allowed for answer in answers) else ""
    censored = "censored" if any(found.censored.values()) else ""
    rows = [_estimate_row(answer, utilization or {}) for answer in answers]
    varying = [c for c in ("method", "level", "calibrate") if len({row[c] for row in rows}) > 1]
    stations = {answer.quantity.station for answer in firsts}
    headline = [a for a in firsts if a.quantity.station == "total" or "total" not in stations]
    sheets = {
        "estimate": Table.of(
            f"{key.replace('station', 'station utilization')} {_ESTIMATE_COLUMNS} {of}",
            rows,
            title="Estimates",
            show=f"{shown_key} {' '.join(varying)} estimate {ranges} se lower upper"
            + ("" if ranges else " interval_used")
            + ("" if utilization is None else " utilization"),
            errors=dict.fromkeys(("estimate", "lower", "upper", *ranges.split()), "precision")
            | {"se": "se"},
        ),
        "inputs": Table.of(
            f"{key} input n mean share censored {of}",
            _input_rows(firsts, found),
            title="Each input's share of the variance",
            show=f"{shown_key} input n {censored} mean share" if len(firsts) == 1 else "",
        ),
    }
    limits = [
        row | asdict(limit)
        for answer, row in zip(answers, rows, strict=True)
        for limit in answer.interval.calibration
    ]
    if limits:
        sheets["calibration"] = Table.of(
            f"{key} method interval level calibrate limit nominal true_level level_used {of}",
            limits,
            title="Calibration: each limit's estimated true level, and the level used",
            show=f"{shown_key} interval limit nominal true_level level_used",
        )
    if found.band:
        band = (_estimate_row(answer, {}) for answer in found.band)
        sheets["distribution"] = Table.of(
            "at estimate lower upper level estimate_low estimate_high", band, show=""
        )
    warnings = [*found.notices, *interval_warnings(answers)]
    return Report(
        {**sheets, **found.tables}, [*_summary(headline, found), *found.remarks], warnings
    )


def interval_warnings(answers: Sequence[Answer]) -> list[Notice]:
    """Each distinct notice once, led by the quantities that it concerns."""
    concerned: dict[Notice, dict[str, Notice]] = {}
    for answer in answers:
        subject = quantity_subject(answer.quantity)
        for notice in answer.interval.notices:
            concerned.setdefault(notice, {})[_label(answer.quantity)] = notice.within(subject)
    return [merged(list(own.values())).led_by(listed(own, 3)) for own in concerned.values()]


def _label(quantity: Quantity) -> str:
    target = str(quantity.target)
    return target if quantity.station is None else f"{quantity.station} {target}"


def _key(quantity: Quantity) -> Row:
    return {"station": quantity.station, **quantity.target.columns()}


def _estimate_row(answer: Answer, utilization: Mapping[str, float]) -> Row:
    low, high = answer.allowed or (answer.estimate, answer.estimate)
    return _key(answer.quantity) | {
        "utilization": utilization.get(answer.quantity.station or ""),
        "method": answer.estimator,
        "estimate": answer.estimate,
        "se": answer.se,
        "lower": answer.interval.lower,
        "upper": answer.interval.upper,
        "level": answer.request.level,
        "interval": answer.request.method,
        "interval_used": answer.interval.used,
        "mc_error": answer.mc_error,
        "calibrate": _CALIBRATE[answer.request.calibrate],
        "estimate_low": low,
        "estimate_high": high,
        "precision": _precision(answer),
    }


def _precision(answer: Answer) -> float:
    """The error that sets the printed digits.

    It is `se`, or more if the interval is far wider than that. It is less where it would round a
    value up past the largest that the samples can produce, or past an upper limit beyond that.
    """
    error, upper = answer.se, answer.interval.upper
    coarse = (upper - answer.interval.lower) / 100
    if answer.request.side == "both" and error < coarse < math.inf:
        error = coarse
    for value in (answer.estimate, answer.interval.lower, upper):
        ceiling = answer.largest if value <= just_above(answer.largest) else upper
        for _ in range(_MOST_DIGITS if math.isfinite(value + answer.largest) else 0):
            if float(rounded(value, error)) <= just_above(ceiling):
                break
            error = error / 10 if error > 0 else abs(value) / 1000
    return error


def _shares(answer: Answer, found: Estimates) -> dict[str, float]:
    """Each sample's share of an answer's variance; empty where the data show no variance.

    A sample that never failed has no share: it shows no variance, yet it may set a limit.
    """
    terms = answer.input_terms or answer.terms
    total = sum(terms.values())
    if not 0 < total < math.inf:
        return {}
    return {name: term / total for name, term in terms.items() if name not in found.unfailed}


def _input_rows(answers: Sequence[Answer], found: Estimates) -> Iterator[Row]:
    cells = {}
    for name, size in found.sizes.items():
        first, *others = found.samples[name].values()
        mean = float(np.average(first, weights=found.counts.get(name))) if size else math.inf
        cells[name] = {
            "input": name,
            "n": size,
            "mean": None if others or math.isinf(mean) else mean,
            "censored": found.censored.get(name, 0),
        }
    for answer in answers:
        shares = _shares(answer, found)
        for name, own in cells.items():
            if name in (answer.input_terms or answer.terms):
                yield _key(answer.quantity) | own | {"share": shares.get(name)}


def _summary(answers: Sequence[Answer], found: Estimates) -> list[str]:
    if len(answers) > _MOST_SENTENCES:  # a long curve is left to the table
        answers = [a for a in answers if a.quantity.target.kind == "mean"] or answers[:1]
    lines: list[str] = []
    for answer in answers:
        lines.append(Detail(_sentence(answer, found.unit)))
        lines += found.explanations.get(answer.quantity, ())
        shares = sorted(_shares(answer, found).items(), key=lambda item: -item[1])
        largest = [f"{name} {share:.0%}" for name, share in shares[:3] if share >= 0.005]
        unfailed = [name for name in found.unfailed if name in answer.terms]
        if unfailed and largest:
            rest = f"The limits also allow for outcomes not yet seen in {listed(unfailed, 3)}."
            lines.append(Detail(f"  The spread comes from {', '.join(largest)}. {rest}"))
        elif len(shares) > 1 and largest:
            lines.append(Detail(f"  The doubt comes from {', '.join(largest)}."))
    return lines


def _sentence(answer: Answer, unit: str | None) -> str:
    has_unit = unit is not None and answer.quantity.target.kind in ("mean", "quantile")
    suffix = f" {unit}" if has_unit else ""
    precision = _precision(answer)
    estimate, lower, upper = (
        rounded(value, precision)
        for value in (answer.estimate, answer.interval.lower, answer.interval.upper)
    )
    level = percent(answer.request.level)
    if "-" in (lower, upper):
        doubt = "no interval; see the warning"
    elif (answer.request.side, lower) == ("lower", "-inf") or (
        (answer.request.side, upper) == ("upper", "inf")
    ):
        doubt = f"no {answer.request.side} limit, at {level} confidence"
    elif answer.request.side == "lower":
        doubt = f"at least {lower}, with {level} confidence"
    elif answer.request.side == "upper":
        doubt = f"at most {upper}, with {level} confidence"
    else:
        doubt = f"{level} interval {_OPEN.get(lower, lower)} to {_OPEN.get(upper, upper)}"
    if _was_never_sampled(answer):
        return f"{_label(answer.quantity)} {_bound(answer)}"
    if answer.allowed and math.isnan(answer.estimate):
        low, high = (rounded(value, precision) for value in answer.allowed)
        known = f"at least {low}" if high == "inf" else f"between {low} and {high}"
        if low == "-inf":
            known = "unknown" if high == "inf" else f"at most {high}"
        return f"{_label(answer.quantity)} is left open: {known}{suffix} in these data  ({doubt})"
    return f"{_label(answer.quantity)} = {estimate}{suffix}  ({doubt})"


def _bound(answer: Answer) -> str:
    """In words, the bound on a chance whose event, or its opposite, was never sampled."""
    is_rare = answer.estimate == 0
    limit = answer.interval.upper if is_rare else answer.interval.lower
    if not 0 < limit < 1:
        return f"has no {answer.request.side} bound but {answer.estimate:g}  (too rare to sample)"
    text = rounded(limit, abs(limit - answer.estimate) / 10)
    level = percent(answer.request.level)
    if is_rare:
        return f"is below {text}  ({level} confidence; never sampled)"
    return f"is above {text}  ({level} confidence; the opposite was never sampled)"


def _was_never_sampled(answer: Answer) -> bool:
    return any(notice.code == Code.NEVER_SAMPLED for notice in answer.interval.notices)
