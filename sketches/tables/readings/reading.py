"""What a saved file records of how a column was read."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ....columns.kinds import NUMBER, TEXT, VERBATIM
from ....columns.numerals import Style
from ...core.errors import MergeError

if TYPE_CHECKING:
    from ..saved import SavedSketch, SavedSketches

READ_AS = "read_as"
"""Where a file's question keeps its readings."""
PLAIN_INTEGERS, POINT_ZERO, FRACTIONS, AMOUNTS = 1, 2, 4, 8
"""The forms of numerals: 7, 7.0, 7.5, and those that no version has, such as 7.00 or 7.05."""
IDS_IN_TWO_FORMS = PLAIN_INTEGERS | POINT_ZERO
"""Text with only these is read as numbers, since pandas writes the id 7 as 7.0."""


class Reading(NamedTuple):
    """How one column was read.

    Attributes:
        kind: one of those in ``columns.kinds``; None if unknown.
        style: how its text is, or would be, read as numbers.
        units: the signs of its numbers, such as "$" or "%"; "" for a number without one.
        decimals: if it has few fractions, the digits that each has after its point, by its hash.
        padded: whether it has fractions such as 3.10, which ``style`` may count apart from 3.1.
        forms: those that its numerals have, joined.
        digits: the width of the shortest, if its values are mostly whole numbers; or else 0.
        zero_padded: whether zeros fill some of them to that width, as in 007.
    """

    kind: str | None = None
    style: Style = Style()
    units: Sequence[str] = ()
    decimals: Mapping[int, int] = {}
    padded: bool = False
    forms: int = 0
    digits: int = 0
    zero_padded: bool = False

    @classmethod
    def of(cls, kind: str | None) -> "Reading":
        """For a column of which only the type is known. Stored numbers have no spellings."""
        style = Style() if kind in (TEXT, VERBATIM) else Style(apart=0)
        return cls(kind, style, digits=int(kind == NUMBER))


def readings_of(saved: "SavedSketches") -> dict[str, Reading]:
    """Those that the file recorded."""
    try:
        return {
            name: Reading(kind, Style(style[0], tuple(style[1]), *style[2:]), *others)
            for name, (kind, style, *others) in saved.question.get(READ_AS, {}).items()
        }
    except (AttributeError, LookupError, TypeError, ValueError):
        raise MergeError("its record of how the columns were read is damaged") from None


def are_several_units(units: Sequence[str]) -> bool:
    """A bare amount among dollars is dollars, but among percentages it may be a fraction."""
    return len({unit for unit in units if unit or "%" in units}) > 1


def twin_column(entry: "SavedSketch") -> str | None:
    """Where an entry's sketch keeps the twin for its column."""
    return entry.sketch._twin_column(entry.column) if entry.column else None
