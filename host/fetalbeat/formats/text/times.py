"""Dates and times of day in a table's cells."""

import re
from contextlib import suppress
from datetime import date

_DAY_S, _HOUR_S = 86400, 3600
# How each month begins in English, German, French, Spanish and Italian.
_MONTHS = (
    "jan|ene|gen",
    "f[eé][bv]",
    "m[aä]r|mrz",
    "a[pvb]r",
    "ma[yig]",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckt]t",
    "nov",
    "d[eéi][cz]",
)
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,7}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_DATE = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
    rf"(?:(?:{_DAY}[- /]?{_MONTH}|{_MONTH}[- /]{{1,2}}{_DAY})(?:,?[- /]?\d\d(?:\d\d)?)?"
    rf"|\d{{4}}[- /]{_MONTH}[- /]\d\d?)"
)
_CLOCK = re.compile(
    rf"\[?(?:(?P<date>[-\d/.]{{6,10}}|\d{{4}}|\d{{1,6}} days?|{_DATE})(?:,? +| at |[T_]))?"
    r"(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d(?:[.,]\d+|:\d{3})?)"
    r"(?: ?(?P<half>[AP])M)?(?:Z| UTC| GMT| ?(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d))?"
    r"(?: (?P<after>[\d/]{8,10}|\d{4}))?\]?",
    re.IGNORECASE,
)
_ONLY_DATE = re.compile(_DATE, re.IGNORECASE)


def is_clock(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK.fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_ONLY_DATE.fullmatch(cell)) and len(re.findall(r"\d+", cell)) > 1


class Calendar:
    """Reads one column's cells, in their order, as seconds since its first midnight."""

    def __init__(self) -> None:
        self._date = ""
        self._days: dict[str, int] = {}
        self._midnight_s = 0.0
        self._last_s = 0.0
        self.two_fields = True
        """Every cell was like "9:50", which may be minutes and seconds, or hours and minutes."""

    def seconds(self, cell: str) -> float | None:
        if not (clock := _CLOCK.fullmatch(cell)):
            return None
        day, hours, minutes, seconds, half, zone, zone_minutes, after = clock.groups()
        if hours is None and seconds.isdigit() and (day or half or after):
            hours, minutes, seconds = minutes, seconds, "0"  # a spreadsheet cut the seconds
        self.two_fields &= hours is None and seconds.isdigit()
        hour = int(hours or 0) % 12 + 12 * (half in "Pp") if half else int(hours or 0)
        time_s: float = hour * _HOUR_S + int(minutes) * 60
        time_s += float(seconds.replace(",", ".").replace(":", "."))
        if (text := f"{day or ''} {after or ''}") != self._date:
            self._turn_to(text)
        period = _DAY_S if hours else _HOUR_S
        if not self._days and 0 <= time_s + period - self._last_s < period / 4:
            self._midnight_s += period
        self._last_s = time_s
        if zone:
            time_s -= int(zone) * _HOUR_S + int(zone[0] + zone_minutes) * 60
        return float(self._midnight_s + time_s)

    def _turn_to(self, text: str) -> None:
        """01/02 may be in January or in February. The order that makes the shortest step is it."""
        days = _day_numbers(text)
        steps = [days[order] - self._days[order] for order in days if order in self._days]
        self._midnight_s += _DAY_S * min(steps, key=abs, default=0)
        self._date, self._days = text, days


def _day_numbers(text: str) -> dict[str, int]:
    """The number of the day, for each order of year, month and day that makes the text a date."""
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    if re.match(r"\d+ day", text):
        return {"days": numbers[0]}
    if len(numbers) == 1 and numbers[0] > 10**7:
        numbers = [numbers[0] // 10**4, numbers[0] // 100 % 100, numbers[0] % 100]
    named = [
        n for n, month in enumerate(_MONTHS, 1) if re.search(rf"(?i)(?<![a-z])({month})", text)
    ]
    if named and numbers:
        numbers = [numbers[0], named[0], numbers[1] if len(numbers) > 1 else 0]
    days = {}
    for order in ("ymd", "dmy", "mdy") if len(numbers) == 3 else ():
        year, month, day = (numbers[order.index(part)] for part in "ymd")
        with suppress(ValueError, OverflowError):
            days[order] = date(year + 2000 * (year < 100), month, day).toordinal()
    return days
