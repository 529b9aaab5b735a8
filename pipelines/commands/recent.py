"""`recent`."""

from argparse import ArgumentTypeError

from ...sources import InputError
from .. import parsers
from ..options import Ordered, column_flag, flag, fraction_flag
from .command import Command


def _window(text: str) -> dict[str, float]:
    """The window as ``DGIM`` takes it."""
    try:
        if text[-1:].isalpha():
            return {"seconds": parsers.duration(text) / 1e6}
        return {"last": parsers.whole_number(1)(text)}
    except ArgumentTypeError:
        raise ArgumentTypeError(
            f"must be a number of rows such as 1000, or a span such as 15m or 1h, not {text}"
        ) from None


class Recent(Ordered):
    column: list[str] = column_flag(
        "whole numbers to add up, or where to look for --item", several=False
    )
    last: dict[str, float] = flag(
        "a number of rows, or a span such as 1h", type=_window, metavar="N|SPAN"
    )
    item: str | None = flag("count the rows that have this value", metavar="VALUE")
    error: float = fraction_flag(
        "the relative error that is never exceeded (default: 0.01)", default=0.01
    )
    method: str = flag(
        "rate and blocks are baselines that ignore --error (default: dgim)",
        default="dgim",
        choices=("dgim", "rate", "blocks"),
    )

    def check(self) -> None:
        if not self.last:
            raise InputError("recent needs --last, a number of rows or a span such as 1h")
        if "seconds" in self.last and not self.time_column:
            raise InputError("a span of time needs --time-column, to say which column has the time")
        super().check()


COMMANDS = [
    Command(
        "recent",
        "How many of the last rows, or of the last hour's, had a one or a given value",
        Recent,
        "recent",
        [
            "recent sales.csv --last 1000000 --column product --item tea",
            "recent posts.parquet --last 1h --time-column time --by tag",
        ],
        "A span ends at the latest time in the whole input; with no --column, its rows are "
        "counted. A row whose value is null keeps its position and adds nothing.",
    )
]
