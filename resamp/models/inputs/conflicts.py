"""Which keys of an observed input need, or rule out, which others."""

from resamp.core.errors import InputError
from resamp.spec.schema.inputs import FileInput, Range, ValuesInput

_TOGETHER = (("low", "high"), ("start", "end"))
_ONE_SOURCE = "each says where the values are"
_TABLE_KEYS = (
    "column field low start event censored count group timestamps separator decimal sheet "
    "header entry"
)
_CONFLICTS = (
    (
        "series failures metric until since",
        _TABLE_KEYS,
        "one is for a tool's export, the other for a plain table",
    ),
    ("column values", "low start", _ONE_SOURCE),
    ("low", "start", _ONE_SOURCE),
    ("event", "censored", "each is the other's opposite"),
    ("low", "event censored censored_at", "a bin with no high edge is censored already"),
    (
        "timestamps",
        "low start event censored censored_at count group entry",
        "the values are the gaps between rows",
    ),
)


def _stated(given: FileInput | ValuesInput) -> set[str]:
    return {
        k
        for k, v in vars(given).items()
        if v is not None and v is not False and (k != "where" or v)
    }


def may_be_series(given: FileInput) -> bool:
    """Whether the input has no key that only a plain table takes."""
    return _stated(given).isdisjoint(_TABLE_KEYS.split())


def require_consistent_keys(given: FileInput | ValuesInput) -> None:
    stated = _stated(given)
    for pair in _TOGETHER:
        for key, partner in (pair, pair[::-1]):
            if key in stated and partner not in stated:
                raise InputError(f'needs "{partner}" beside it.', (key,))
    for firsts, seconds, reason in _CONFLICTS:
        for first in stated.intersection(firsts.split()):
            for second in (key for key in seconds.split() if key in stated):
                raise InputError(f'cannot go with "{first}": {reason}. Remove one.', (second,))
    if given.shape is not None and given.fit != "weibull":
        raise InputError('is the known shape of a Weibull, so it needs "fit: weibull".', ("shape",))
    if isinstance(given, FileInput) and not stated & {"timestamps", "start"}:
        has_range = any(isinstance(condition, Range) for condition in given.where.values())
        for key in sorted(stated & ({"date"} if has_range else {"date", "day_first"})):
            raise InputError('applies only with "timestamps: true", or "start" and "end".', (key,))
