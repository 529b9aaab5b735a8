"""A few plain words on what stands out in a column."""

from typing import Any

from .times import Choice

KEY, AMBIGUOUS = "probably a key", "day and month are ambiguous"
KEY_TYPES = ("integer", "text", "binary")
_FEWEST_KEYS = 20


def notes_that_apply(
    rows: Any, present: Any, distinct: Any, mixed: Any, may_be_key: Any, times: Choice
) -> dict[str, Any]:
    """The figures are of one column, or are arrays with an entry for each of many groups."""
    notes = {"all null": (rows > 0) & (present == 0)}
    if distinct is not None:
        slack = 3 * (distinct.upper - distinct.value)
        full = (present == rows) & (rows >= _FEWEST_KEYS) & (times.count == 0)
        notes["constant"] = (distinct.upper == 1) & (present > 1)
        notes[KEY] = may_be_key & full & (distinct.value + slack >= present)
    return notes | {
        "mixed types": mixed | times.partly,
        AMBIGUOUS: times.ambiguous,
        "some values are not times": (times.count > 0) & (times.count < present),
    }
