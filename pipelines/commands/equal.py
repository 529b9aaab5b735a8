"""`verify equal`."""

from ...sources import InputError
from ..options import column_flag, side_flag, switch
from .command import Command
from .numbering import CERTAINTY, Verifying


class Equal(Verifying):
    sides = ("left", "right")
    column: list[str] = column_flag("a column to compare, if not all")
    empty_is_null: bool = switch(
        "take empty text and NaN for null on both sides, as pandas writes all three alike"
    )
    left_table: str | None = side_flag("table", "A")
    left_query: str | None = side_flag("query", "A")
    left_snapshot: str | None = side_flag("snapshot", "A")
    right_table: str | None = side_flag("table", "B")
    right_query: str | None = side_flag("query", "B")
    right_snapshot: str | None = side_flag("snapshot", "B")

    def __post_init__(self) -> None:
        self.null = self.null or []  # NA may be Namibia
        self.exact_fields = self.exact_fields is not False  # a stray space is a change

    def check(self) -> None:
        if len(self.inputs) != 2:
            raise InputError(
                f"verify equal takes two inputs, not {len(self.inputs)}; "
                "for many files on a side, give a folder or a quoted glob"
            )
        if self.inputs == ["-", "-"]:
            raise InputError("only one side can be standard input")
        super().check()


COMMANDS = [
    Command(
        "verify equal",
        "Whether two tables have the same rows, in any order",
        Equal,
        "equal",
        [
            "verify equal export.csv table.parquet",
            "verify equal old/ 'new/*.parquet' --json",
            "verify equal postgresql://me@host/shop export.parquet --table orders",
        ],
        "Columns are matched by name, and text is read as the types of the other side's Parquet "
        "or database. "
        f"In a column of text, NA and the like are text unless --null names them. {CERTAINTY}",
        inputs="A B",
        one_query=False,
    )
]
