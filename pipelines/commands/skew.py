"""`moment`, and `floods`, which watches the second moment over time."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from . import flags, parsers
from .command import Command


def _order(text: str) -> float:
    if text.lower() in ("inf", ".inf", "infinity"):
        return math.inf
    if not (text.isascii() and text.isdigit()):
        raise ArgumentTypeError(f"must be a whole number, such as 2, or inf, not {text}")
    return int(text)


def _factor(text: str) -> float:
    if not 1 < parsers._number(text) < math.inf:
        raise ArgumentTypeError(f"must be a number above 1, not {text}")
    return float(text)


def _moment(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--order",
        type=_order,
        default=2,
        metavar="K",
        help="the power of each count: 0 to 200, or inf for the largest count (default: 2)",
    )
    parser.add_argument(
        "--exact", action="store_true", help="count every value, through Beam's shuffle"
    )


def _check_moment(options: Namespace) -> str | None:
    if options.exact and options.save:
        return "--exact makes no sketch, so there is nothing to --save"
    return None


def _floods(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--factor",
        type=_factor,
        default=10.0,
        metavar="X",
        help="how many times its usual level the moment must reach (default: 10)",
    )
    parser.add_argument(
        "-k",
        type=parsers.whole_number(1),
        default=10,
        metavar="N",
        help="the most sources to name in a window (default: 10)",
    )
    parser.add_argument("--all", action="store_true", help="report the quiet windows too")
    parser.set_defaults(window=parsers.duration("1m"))


_SHARED = (flags.grouping, flags.reading, flags.output)

COMMANDS = [
    Command(
        "moment",
        "How skewed a column is: the sum of each value's count to a power",
        "moment:moment",
        [
            flags.columns("the column to read; several are taken together"),
            _moment,
            flags.accuracy("the error of the order's sketch (default at order 2: 0.05)"),
            *_SHARED,
            flags.saving,
        ],
        [
            "moment events.parquet --column page --order 2",
            "moment events.parquet --column user --order inf --exact --by country",
        ],
        "Order 0 counts distinct values, 1 counts values, and 2 counts pairs of equal values.",
        check=_check_moment,
    ),
    Command(
        "floods",
        "The spans of time in which a few sources flood a log, and those sources",
        "floods:floods",
        [
            flags.columns("the source of each row, if not client"),
            flags.accuracy("relative error of each window's moment (default: 0.05)"),
            *_SHARED,
            _floods,
        ],
        ["floods access.log", "floods events.parquet --column user --time-column at --window 1h"],
        "A window is flagged when its second moment is far above the median window's. Windows "
        "are of 1m by the column time, unless --window and --time-column say otherwise.",
    ),
]
