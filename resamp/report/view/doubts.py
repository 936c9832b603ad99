"""How serious each kind of warning is, and its wording when it stands for many rows.

A code that is not named here is shown with its own message, after the serious ones.
"""

from resamp.core.codes import Code

_ANSWER_MAY_BE_WRONG = (
    Code.OVERLOADED,
    Code.NEAR_OVERLOAD,
    Code.EXPORT_MISREAD,
    Code.LIMIT_UNIT,
    Code.NO_CHANGE,
    Code.UNMATCHED_SERIES,
    Code.POSSIBLE_HEADER,
    Code.POSSIBLE_TOTAL,
    Code.POSSIBLE_MISSING_CODE,
    Code.POSSIBLE_TIMEOUT,
    Code.IGNORED_COUNT,
    Code.IGNORED_STATUS,
    Code.IGNORED_ENTRY,
    Code.UNIT_ASSUMED,
    Code.INFINITE_MEAN,
    Code.ALL_FAILED,
    Code.FAILED_REQUESTS,
    Code.UNSTEADY_START,
    Code.NEVER_SETTLED,
    Code.DRIFT,
    Code.POOR_FIT,
    Code.BEYOND_DATA,
    Code.LEFT_OPEN,
)
_INTERVAL_MAY_BE_TOO_NARROW = (
    Code.SINGLE_OBSERVATION,
    Code.UNPAIRED_COLUMNS,
    Code.INFINITE_VARIANCE,
    Code.HEAVY_TAIL,
    Code.SMALL_SAMPLE,
    Code.SHORT_TRACE,
    Code.SHORT_RUN,
    Code.FEW_AT_RISK,
    Code.ONE_PROCESS,
)
_SERIOUS = (*_ANSWER_MAY_BE_WRONG, *_INTERVAL_MAY_BE_TOO_NARROW)
_ALLOWED_FOR = (Code.SERIAL_CORRELATION,)  # the interval is already wider for these

# These say what was compared. They are part of the answer, and get no note.
IN_THE_LEAD = (Code.FIRST_IS_BASE,)
# These explain a result that stands, and call for nothing. They get no note.
MINOR = (Code.NO_FAILURE_SEEN, Code.TIED_QUANTILE, Code.ROUTING_TIES)
# These explain the figures of one table, and get no note where that table is not shown.
ABOUT_TABLES = {
    "tail": (Code.LIGHT_TAIL, Code.ZEROS, Code.NEGATIVE_VALUES),
    "hurst": (Code.HURST_AT_BOUND, Code.HURST_DISAGREES),
}
# A data file has no spec to state a unit in, and its rows show theirs.
MINOR_FOR_FILES = (Code.UNIT_ASSUMED,)
# A code needs no note on rows where one of these others explains it better.
EXPLAINED_BY = {
    Code.DRIFT: (Code.UNSTEADY_START, Code.NEVER_SETTLED),
    Code.SERIAL_CORRELATION: (Code.UNSTEADY_START, Code.NEVER_SETTLED),
    Code.LEFT_OPEN: (Code.ALL_FAILED,),
    Code.NO_SPREAD: (Code.ALL_FAILED, Code.SINGLE_OBSERVATION),
    Code.CONSTANT_SAMPLE: (Code.NO_SPREAD,),
}
# These say no more than that a limit is open. They get no note where the cell shows that.
OF_OPEN_LIMITS = (Code.OPEN_LIMIT, Code.QUANTILE_BEYOND_DATA)
# For the series of data files: codes that share another's note.
SAME_KIND = {Code.SKEWED_SAMPLE: Code.HEAVY_TAIL}

# For the series of data files. These replace the message of even one warning.
PLAINER = {
    Code.ALL_FAILED: "every request failed, so nothing is known of how long a success takes.",
    Code.SINGLE_OBSERVATION: "one observation, or one group of them, cannot show how the values "
    "vary. Measure again.",
    Code.NO_SPREAD: "the values are all the same, so they cannot show how far off an estimate may "
    "be, and its interval is left open. Measure more, or more finely.",
    Code.LEFT_OPEN: "some values are censored, or lie in a bin with no edge, so the data give only "
    "a range. --verbose says what they can answer.",
    Code.HEAVY_TAIL: "a few extreme values weigh heavily, so the interval of the mean may be too "
    "narrow. Measure more, or ask for the median (--target p50).",
    Code.SERIAL_CORRELATION: "successive values are alike, so each tells less, and the default "
    "interval is wider for that. Leave out any warm-up, or space the measurements further apart.",
    Code.SMALL_SAMPLE: "so few observations cannot show rare slow values, so the interval may be "
    "too narrow. Measure at least 10.",
}
# These stand for several warnings whose figures differ.
FOR_SEVERAL = {
    Code.FAILURES_DROPPED: "the failed requests are left out, so the times are those of successes.",
    Code.FAILED_REQUESTS: "the times of failed requests are counted, though an error often returns "
    "early. --set failures=drop leaves them out.",
}


def seriousness(code: Code) -> int:
    """A warning's rank by how serious it is, with 0 for the most serious."""
    if code in _SERIOUS:
        return _SERIOUS.index(code)
    return len(_SERIOUS) + (code in _ALLOWED_FOR)
