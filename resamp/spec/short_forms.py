"""Targets, requirements and shares written as text: p99, "p99 <= 300ms" and 3%."""

import re
from decimal import Decimal
from typing import Any

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_STATISTIC = re.compile(r"(?:(mean)|(median)|p(\d+(?:\.\d+)?))(?: (wait|response))?")
_CHANCE = re.compile(rf"P\((?:(wait) ?)?(<=|>) ?({_NUMBER})\)")
_REQUIREMENT = re.compile(rf"(.+?) ?(<=|>=|≤|≥|<|>) ?({_NUMBER}) ?(%|[^\W\d]+(?:/[^\W\d]+)?)?")
_SHARES = ("lost", "failed")


def long_target(given: Any) -> Any:
    """A target's word, such as p99 or "P(<= 40)", as a spec writes it in full."""
    if not isinstance(given, str) or given in ("mean", *_SHARES):
        return given
    return _target_keys(given) or "mean"


def long_requirement(given: Any) -> Any:
    """A requirement such as "p99 <= 300ms" or "failed <= 1%", as a spec writes it in full."""
    if not isinstance(given, str):
        return given
    if not (match := _REQUIREMENT.fullmatch(" ".join(given.split()))):
        raise ValueError(
            f'"{given}" is no requirement. Write a target, <= or >=, and a limit, as in '
            '"p99 <= 300ms". On a command line, put it in quotes.'
        )
    target, sign, limit, unit = match.groups()
    if sign in "<>":
        raise ValueError(f'a value at the limit meets it, so write {sign}= in "{given}".')
    keys = {"of": target} if target in _SHARES else _target_keys(target)
    side = "at_most" if sign in ("<=", "≤") else "at_least"
    if unit == "%" and (target in _SHARES or _CHANCE.fullmatch(target)):
        return keys | {side: share_of_percent(limit)}
    keys[side] = float(limit)
    return keys if unit is None else keys | {"unit": unit}


def long_share(given: Any) -> Any:
    """Turn a percentage such as "3%" into 0.03. Any other value is returned as it is."""
    match = re.fullmatch(rf"({_NUMBER}) ?%", given.strip()) if isinstance(given, str) else None
    return share_of_percent(match[1]) if match else given


def _target_keys(word: str) -> dict[str, Any]:
    keys: dict[str, Any]
    if match := _CHANCE.fullmatch(word):
        of, sign, threshold = match.groups()
        keys = {"below" if sign == "<=" else "above": float(threshold)}
    elif match := _STATISTIC.fullmatch(word.lower()):
        is_mean, is_median, percentile, of = match.groups()
        keys = {} if is_mean else {"quantile": 0.5 if is_median else share_of_percent(percentile)}
        if percentile and not 0 < keys["quantile"] < 1:
            raise ValueError(
                f"{word} is no percentile between p0 and p100. For 99.9%, write p99.9."
            )
    else:
        raise ValueError(
            f'"{word}" is no target. Write mean, median, a percentile such as p99, a chance such '
            'as "P(<= 40)", failed for a load test, or lost for a queue.'
        )
    return keys | {"of": of} if of else keys


def share_of_percent(number: str) -> float:
    """A percentage as a share of 1, worked out in decimal so that 99.9 gives exactly 0.999."""
    return float(Decimal(number) / 100)
