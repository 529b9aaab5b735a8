"""`verify equal`, `verify missing`, `verify permutation` and `verify distinct`."""

from argparse import ArgumentParser, Namespace

from . import flags, parsers
from .command import Command


def _seed(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=parsers.whole_number(0),
        metavar="N",
        help="chooses the point that the check is made at (default: a fresh one each run)",
    )


def _empty(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--empty-is-null",
        action="store_true",
        help="take empty text and NaN for null on both sides, as pandas writes all three alike",
    )


def _check_sides(options: Namespace) -> str | None:
    if len(options.inputs) != 2:
        return (
            f"verify equal takes two inputs, not {len(options.inputs)}; "
            "for many files on a side, give a folder or a quoted glob"
        )
    return "only one side can be standard input" if options.inputs == ["-", "-"] else None


def _range(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-n",
        type=parsers.whole_number(0),
        metavar="N",
        help="how many numbers there should be (default: as many as there are)",
    )
    parser.add_argument(
        "--start", type=int, default=1, metavar="N", help="the first of the range (default: 1)"
    )


_NUMBERS = [
    flags.columns("the column of numbers", several=False),
    _range,
    _seed,
    flags.reading,
    flags.output,
]
_EXIT = "Exits with 1 if the answer is no, which is always certain."

COMMANDS = [
    Command(
        "verify equal",
        "Whether two tables have the same rows, in any order",
        "equality:equal",
        [
            flags.columns("a column to compare, if not all"),
            _empty,
            _seed,
            flags.reading,
            flags.output,
        ],
        ["verify equal export.csv table.parquet", "verify equal old/ 'new/*.parquet' --json"],
        "Columns are matched by name, and text is read as the types of the other side's Parquet. "
        f"In a column of text, NA and the like are text unless --null names them. {_EXIT}",
        inputs="A B",
        check=_check_sides,
    ),
    Command(
        "verify missing",
        "Which of 1 to n + 1 is not among n numbers",
        "numbering:missing",
        _NUMBERS,
        ["verify missing invoices.csv --column number"],
        f"Checks that exactly one is missing. {_EXIT}",
    ),
    Command(
        "verify permutation",
        "Whether n numbers are 1 to n, once each",
        "numbering:permutation",
        _NUMBERS,
        ["verify permutation rows.parquet --column id --start 0 -n 1000000"],
        _EXIT,
    ),
    Command(
        "verify distinct",
        "Whether n numbers from 1 to n + 1 are all different",
        "numbering:distinct",
        _NUMBERS,
        ["verify distinct tickets.csv --column seat"],
        _EXIT,
    ),
]
