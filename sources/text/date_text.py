"""Dates as people write them."""

import datetime as dt
import re

import pyarrow as pa
import pyarrow.compute as pc

_MONTHS = "january february march april may june july august september october november december"
_NUMBER_OF = {name: number for number, name in enumerate(_MONTHS.split(), 1)}
_NUMBER_OF |= {name[:3]: number for name, number in _NUMBER_OF.items()} | {"sept": 9}
_CLOCK = (
    r"(?:[ t:,]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?P<zone>[-+]\d\d:?\d\d)?)?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(rf"\[?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{date}{_CLOCK}\]?")
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",  # no country puts the month first with dots
        rf"(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/]{_YEAR}",
        rf"(?P<day>\d\d?)[-/ ](?P<month>[a-z]+)\.?[-/ ]{_YEAR}",
        rf"(?P<month>[a-z]+)\.? (?P<day>\d\d?),? {_YEAR}",
    )
]
_EITHER_ORDER = r"^(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{2,4})"
DAY_ORDER_HINT = "pass `day_first=True` or `day_first=False`"


class AmbiguousDateError(ValueError):
    pass


def parse_time(text: str, day_first: bool | None) -> dt.datetime:
    """ISO 8601, a log's time, or a date with slashes, dots or a month's name. No zone is UTC."""
    try:
        time = dt.datetime.fromisoformat(text)
    except ValueError:
        time = _parse_by_form(text.lower(), day_first)
    return time if time.tzinfo else time.replace(tzinfo=dt.UTC)


def has_slashes(strings: pa.Array) -> bool:
    """Whether any is a date whose day and month could be in either order."""
    return bool(pc.match_substring_regex(strings, _EITHER_ORDER).true_count)


def day_order(strings: pa.Array) -> tuple[bool | None, str | None]:
    """Whether a date here shows that days come first; and otherwise one that reads both ways."""
    found = pc.extract_regex(strings, _EITHER_ORDER)
    parts = found.drop_null()
    first, other = (parts.field(name).cast(pa.int8()).to_numpy() for name in ("first", "other"))
    days_first, months_first = (first > 12) & (other <= 12), (other > 12) & (first <= 12)
    if days_first.any() or months_first.any():
        return bool(days_first.sum() >= months_first.sum()), None
    differing = (first != other).nonzero()[0]
    return None, strings.filter(found.is_valid())[differing[0]].as_py() if len(differing) else None


def _parse_by_form(text: str, day_first: bool | None) -> dt.datetime:
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if match is None:
        raise ValueError(text)
    parts = match.groupdict("")
    if "first" in parts:
        first, other = int(parts["first"]), int(parts["other"])
        if day_first is None and first != other and max(first, other) <= 12:
            raise AmbiguousDateError(text)
        day, month = (
            (first, other) if (first > 12 if day_first is None else day_first) else (other, first)
        )
    else:
        day, month = int(parts["day"]), _NUMBER_OF.get(parts["month"]) or int(parts["month"])
    year, hour = int(parts["year"]), int(parts["hour"] or 0)
    if len(parts["year"]) == 2:
        year += 1900 if year >= 69 else 2000  # as POSIX has it
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(text)
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    zone = dt.datetime.strptime(parts["zone"], "%z").tzinfo if parts["zone"] else None
    minute, second = int(parts["minute"] or 0), int(parts["second"] or 0)
    microsecond = int(parts["fraction"][:6].ljust(6, "0"))
    return dt.datetime(year, month, day, hour, minute, second, microsecond, zone)
