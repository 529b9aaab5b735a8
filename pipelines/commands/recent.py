"""`recent`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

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
    add("--item", metavar="VALUE", help="count the rows that have this value")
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


def _check(options: Namespace) -> str | None:
    if options.last is None:
        return "recent needs --last, a number of rows or a span such as 1h"
    if "seconds" in options.last and not options.time_column:
        return "a span of time needs --time-column, to say which column has the time"
    return None


COMMANDS = [
    Command(
        "recent",
        "How many of the last rows, or of the last hour's, had a one or a given value",
        "recent:recent",
        [
            flags.columns("whole numbers to add up, or where to look for --item", several=False),
            _flags,
            flags.ordering,
            flags.reading,
            flags.output,
        ],
        [
            "recent sales.csv --last 1000000 --column product --item tea",
            "recent posts.parquet --last 1h --time-column time --by tag",
        ],
        "A span ends at the latest time in the whole input; with no --column, its rows are "
        "counted. A row whose value is null keeps its place and adds nothing.",
        check=_check,
    )
]
