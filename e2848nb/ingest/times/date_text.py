"""The spellings of one date, one time of day, and the two together."""

import re
import unicodedata
from functools import lru_cache

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = ("day_first", "month_first", "year_first")
NO_YEAR = 0
Day = tuple[int, int, int]  # year, month, day

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, 11)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|montag|dienstag|mittwoch|donnerstag|freitag|samstag|sonntag)\b[., ]+"
)
_NUMERIC = re.compile(r"(\d{1,4})(?:([-/.]) ?|[年년] ?)(\d\d?)(?:\2 ?|[月월] ?)(\d{1,4})[.日일]?")
_PACKED = re.compile(r"(\d{4})()(\d\d)(\d\d)(?:[.,]0+)?")  # also where saved as a float
_WITHOUT_YEAR = re.compile(r"(\d\d?)(?:[/-](\d\d?)|\.(\d\d?)\.)")
_HALF = r"(?P<half>[ap])(?:\.? ?m\b\.?|(?<=:\d\d.)$|(?<=:\d\d .)$)"
_ZONE = r"(?P<zone>(?:utc|gmt)? ?[+-]\d\d?(?::?(?:00|30|45))?|[a-z][a-z ]{0,29})"
_TIME = re.compile(
    r"(?:(?:1899-12-3[01]|1900-01-0[01])[ t])?"  # Excel's day zero
    r"(?P<hour>\d\d?)(?:(?P<mark>[:.h]|(?=\d\d))(?P<minute>\d\d?)"
    r"(?:(?P=mark)(?P<second>\d\d?)(?:[.,:](?P<fraction>\d+))?)?)?"
    rf" *(?:{_HALF})? *(?:h|hrs?|uhr)? *\(?{_ZONE}?\)?(?: ?[(\[][a-z_/ ]+[)\]]| [a-z_/]{{3,30}})?"
    r"(?: (?:[-–]|to) .*\d:\d\d.*|-\d\d?:\d\d)?",  # a range is known by its start
    re.ASCII,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})(\d{4}|\d{6})")
_BREAK = re.compile(r"(?:,? +(?:at |- )?|[,_T:-])(?=[\d上下午오])")
_HALF_FIRST = re.compile(r"^(?:(上午|午前|오전)|下午|午後|오후) ?(.*)")
_TIME_ANYWHERE = re.compile(r"(?<![\d:])\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?(?: [A-Z]{3,4}\b)?")
_PIVOT_YEAR = 69  # as strptime reads two digits


def plain_words(text: str) -> str:
    """Without accents, and with superscripts and special spaces as ordinary characters."""
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text)
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _day(year: str | None, month: str | int, day: str) -> Day | None:
    if not (1 <= int(month) <= 12 and 1 <= int(day) <= 31 and len(day) <= 2):
        return None
    if year is None:
        return NO_YEAR, int(month), int(day)
    full = int(year)
    if len(year) == 2:
        full += 2000 if full < _PIVOT_YEAR else 1900
    return (full, int(month), int(day)) if 1901 <= full <= 2200 else None


@lru_cache(maxsize=4096)
def parse_date(text: str) -> dict[str, Day]:
    """The day under each order that gives one. Empty if the text is no date."""
    text = _WEEKDAY.sub("", plain_words(text).lower().strip(" ,'"))
    if found := _NUMERIC.fullmatch(text) or _PACKED.fullmatch(text):
        first, middle, last = found[1], found[3], found[4]
        year_first = _day(first, middle, last)
        readings = (_day(last, middle, first), _day(last, first, middle), year_first)
        if len(first) == 4:
            readings = (year_first,) * 3
    elif found := _WITHOUT_YEAR.fullmatch(text):
        first, last = found[1], found[2] or found[3]
        readings = (_day(None, last, first), _day(None, first, last), None)
    else:
        readings = _with_month_name(text)
    return {order: day for order, day in zip(ORDERS, readings, strict=True) if day}


def _with_month_name(text: str) -> tuple[Day | None, Day | None, Day | None]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b", " ", text)
    words, numbers = re.findall(r"[^\d\s,./-]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or words[0] not in _MONTHS or len(numbers) not in (1, 2):
        return None, None, None
    month = _MONTHS[words[0]]
    if len(numbers) == 1:
        return (_day(None, month, numbers[0]),) * 3
    year_last, year_first = _day(numbers[1], month, numbers[0]), _day(numbers[0], month, numbers[1])
    if len(numbers[0]) == 4:
        return (year_first,) * 3
    return year_last, year_last, year_first


def parse_time(text: str) -> tuple[int, str] | None:
    """Nanoseconds since midnight, and the offset or word that follows, in capitals."""
    if half_first := _HALF_FIRST.match(text):
        text = f"{half_first[2]} {'am' if half_first[1] else 'pm'}"
    text = re.sub(r"^(\d\d)([-_])(\d\d)\2(\d\d)$", r"\1:\3:\4", text)
    found = _TIME.fullmatch(plain_words(text).lower().replace("−", "-").strip())
    if not found or not (found["minute"] or found["half"]):
        return None
    hour, minute, second = int(found["hour"]), int(found["minute"] or 0), int(found["second"] or 0)
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 60 or seconds > 86400:
        return None
    fraction = int(found["fraction"][:9].ljust(9, "0")) if found["fraction"] else 0
    return seconds * 10**9 + fraction, (found["zone"] or "").strip().upper()


def is_time(cell: str) -> bool:
    """A time of day that cannot be taken for a number."""
    return bool(re.search(r"\d[:h]\d|\d\s?[AaPp]\.?\s?[Mm]\b", cell) and parse_time(cell))


@lru_cache(maxsize=4096)
def split_stamp(cell: str) -> tuple[str, str] | None:
    """The date and the time, which is empty where there is only a date."""
    cell = cell.strip().removeprefix("=").strip("\"'").replace("\xa0", " ")
    if not 5 <= len(cell) <= 80:
        return None
    if found := _COMPACT.fullmatch(cell):
        return (found[1], found[2]) if parse_date(found[1]) and parse_time(found[2]) else None
    if parse_date(cell):
        return None if _WITHOUT_YEAR.fullmatch(cell) else (cell, "")
    for gap in _BREAK.finditer(cell):
        date, time = cell[: gap.start()], cell[gap.end() :]
        if parse_date(date) and parse_time(time):
            return date, time
    if (found := _TIME_ANYWHERE.search(cell)) and cell[found.end() :] and parse_time(found[0]):
        date = f"{cell[: found.start()]} {cell[found.end() :]}"
        return (date, found[0]) if parse_date(date) else None
    return None


def is_stamp(cell: str) -> bool:
    return split_stamp(cell) is not None
