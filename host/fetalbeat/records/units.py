"""The ways that files spell units."""

import re
import unicodedata

# Case is ignored, since some programs write headers in capitals and no ECG is in megavolts.
_MICROVOLTS = {
    "n": 1e-3,
    "nano": 1e-3,
    "u": 1.0,
    "\N{GREEK SMALL LETTER MU}": 1.0,
    "micro": 1.0,
    "m": 1e3,
    "milli": 1e3,
    "": 1e6,
}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs"), 1e-3),
    **dict.fromkeys(("millis", "millisec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("hour", "hours"), 3600.0),
}
_OTHER_QUANTITY = re.compile(
    r"bpm|mmhg|cmh2o|k?pa|%|g|mg|m/s\^?2|deg ?[cf]?|°[cf]?|(deg|°|rad)/s|k?ohms?|hz|m?l(/s|/min)?"
    r"|boolean|micro ?(siemens|mhos?)"
)
_UNCALIBRATED = re.compile(
    r"a\.?u\.?|ad[cu]|counts?|lsb|raw|nd|nu|digital|samples?|#|h+:mm:ss\S*|m+:ss\S*"
)


def _plain(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).casefold().strip(" ()[]")


def microvolts_per(unit: str) -> float | None:
    """Return the microvolts in one `unit`, or None if that is no voltage."""
    match = re.fullmatch(r"(\w*?)[ -]?v(olts?)?", _plain(unit))
    return _MICROVOLTS.get(match[1]) if match else None


def seconds_per(unit: str) -> float | None:
    """Return the seconds in one `unit`, or None if that is no time."""
    return _SECONDS.get(_plain(unit))


def is_other_quantity(unit: str) -> bool:
    """Tell whether a signal in this unit is certainly no ECG."""
    return bool(_OTHER_QUANTITY.fullmatch(_plain(unit)) or seconds_per(unit))


def is_unit(text: str) -> bool:
    return bool(
        microvolts_per(text) or is_other_quantity(text) or _UNCALIBRATED.fullmatch(_plain(text))
    )


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as "AECG1 (uV)", "time_ms", "U/mV" or R's "Time..ms." in two."""
    if match := re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", heading):
        if is_unit(match[2]):
            return match[1], match[2].strip()
    elif match := re.fullmatch(
        r"(.+?)(?: in |[ _/,.]+|(?<=[Tt]ime)(?=[A-Z]))([^\W_]+)\.?", heading
    ):
        # "Lead V" names an electrode, while "lead_V" and "U/V" give a unit.
        electrode = heading.casefold().endswith(" v") and " in " not in heading
        if (microvolts_per(match[2]) or seconds_per(match[2])) and not electrode:
            return match[1], match[2]
    return heading, ""
