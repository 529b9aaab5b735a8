"""`recent`."""

from argparse import ArgumentParser, ArgumentTypeError

from . import flags, parsers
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


def _flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--last", type=_window, metavar="N|SPAN", help="a number of rows, or a span such as 1h")
    add(
        "--column",
        "-c",
        metavar="NAME",
        help="bits or whole numbers to add up, or where to look for --item",
    )
    add("--item", metavar="VALUE", help="count the rows that have this value")
    add(
        "--by",
        action="append",
        default=[],
        metavar="NAME",
        help="answer for each value of this column (repeatable)",
    )
    add("--time-column", metavar="NAME", help="order the rows by this time, not as they are read")
    add(
        "--error",
        type=parsers.share,
        default=0.01,
        metavar="E",
        help="the relative error that is never exceeded (default: 0.01)",
    )
    add(
        "--method",
        choices=("dgim", "rate", "blocks"),
        default="dgim",
        help="rate and blocks are baselines that ignore --error (default: dgim)",
    )


COMMANDS = [
    Command(
        "recent",
        "How many of the last rows, or of the last hour's, had a one or a given value",
        "recent:recent",
        [_flags, flags.reading, flags.output],
        [
            "recent sales.csv --last 1000000 --column product --item tea",
            "recent posts.parquet --last 1h --time-column time --by tag",
        ],
        "A span ends at the latest time in the whole input; with no --column, its rows are "
        "counted. A row whose value is null keeps its place and adds nothing.",
    )
]
