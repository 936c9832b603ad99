"""The rates that kinds of link stand for, such as OC-192c, STM-4 and 10 GbE."""

import re

_STS_1 = 51.84  # Mb/s. OC-n is n of these (ANSI T1.105), and STM-n is 3n (ITU-T G.707).
_FIXED = {  # Mb/s. The carriers are those of ITU-T G.702.
    **dict.fromkeys(("t1", "ds1"), 1.544),
    **dict.fromkeys(("t3", "ds3"), 44.736),
    "e1": 2.048,
    "e3": 34.368,
    **dict.fromkeys(("fe", "faste", "fastethernet"), 100.0),
}
_LINK = re.compile(
    r"(?:(?P<links>[1-9]\d{0,2}) ?[x*\N{MULTIPLICATION SIGN}] ?)?"
    r"(?:(?P<optical>oc|sts|stm)[- ]?(?P<level>[1-9]\d{0,3})c?"
    r"|(?P<gigabits>[1-9]\d{0,3}(?:\.5)?)?[- ]?(?:g|gb|gig|gigabit)[- ]?e(?:thernet)?"
    r"|(?P<base>[1-9]\d{0,3}(?:\.5)?)(?P<giga>g?)base-?\w+"
    r"|(?P<fixed>[a-z][-a-z\d ]*))"
)


def line_rate(label: str) -> float | None:
    """The gross rate in Mb/s of a kind of link such as "OC-192c"; None for any other label."""
    if not (link := _LINK.fullmatch(" ".join(label.lower().split()))):
        return None
    if link["optical"]:
        rate = _STS_1 * int(link["level"]) * (3 if link["optical"] == "stm" else 1)
    elif link["base"]:
        rate = float(link["base"]) * (1000 if link["giga"] else 1)
    elif link["fixed"]:
        rate = _FIXED.get(re.sub("[- ]", "", link["fixed"]), 0.0)
    else:
        rate = 1000 * float(link["gigabits"] or 1)
    return round(rate * int(link["links"] or 1), 6) or None
