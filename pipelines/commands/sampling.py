"""`sample` and `repeats`."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from fractions import Fraction

from . import flags, parsers
from .command import AddFlags, Command


def _fraction(text: str) -> Fraction:
    spelt = re.fullmatch(r"\d+/0*[1-9]\d*|(\d+\.?\d*|\.\d+)(e-?\d\d?)?", text)
    if not spelt or Fraction(text) > 1:
        raise ArgumentTypeError(f"must be from 0 to 1, such as 1/10 or 0.1, not {text}")
    return Fraction(text)


def _key(meaning: str) -> AddFlags:
    def add(parser: ArgumentParser) -> None:
        parser.add_argument(
            "--key", action="append", default=[], metavar="NAME", help=f"{meaning} (repeatable)"
        )

    return add


def _sample(parser: ArgumentParser) -> None:
    parser.set_defaults(writes_rows=True)
    parser.add_argument(
        "--size", type=parsers.whole_number(1), metavar="N", help="how many rows to keep"
    )
    parser.add_argument(
        "--weight", metavar="NAME", help="with --size, draw rows in proportion to this column"
    )
    parser.add_argument(
        "--fraction",
        type=_fraction,
        metavar="A/B",
        help="what share to keep, of the keys or else of the rows, such as 1/10 or 0.1",
    )


def _check_sample(options: Namespace) -> str | None:
    if (options.size is None) == (options.fraction is None):
        return "give one of --size, such as --size 100, and --fraction, such as 1/10"
    if options.size is None and options.weight is not None:
        return "--weight goes with --size, not --fraction"
    if options.size is not None and options.key:
        return "--key goes with --fraction, not --size"
    return None


def _repeats(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("accuracy")
    group.add_argument(
        "--fraction",
        type=_fraction,
        default=Fraction(1),
        metavar="A/B",
        help="the most of the keys to sample (default: as many as fit)",
    )
    group.add_argument(
        "--capacity",
        type=parsers.whole_number(1),
        default=2**19,
        metavar="N",
        help="the most pairs of a key and a value to hold, at 17 bytes each (default: 524288)",
    )
    flags.confidence(group)
    flags.seed(group)


COMMANDS = [
    Command(
        "sample",
        "A random sample of the rows, or all the rows of a share of the keys",
        "sampling:sample",
        [
            _sample,
            _key("with --fraction, keep or drop together the rows that agree in this column"),
            flags.seed,
            flags.reading,
            flags.output,
        ],
        [
            "sample events.parquet --size 1000 --output few.parquet",
            "sample visits.csv --size 100 --weight bytes",
            "sample visits.csv --fraction 1/10 --key user",
        ],
        "Rows are written in the input's order and format.",
        check=_check_sample,
    ),
    Command(
        "repeats",
        "What share of each key's different values occur more than once",
        "sampling:repeats",
        [
            _key("the column with the user, or whatever is sampled whole"),
            flags.columns("the column with the values"),
            _repeats,
            flags.grouping,
            flags.reading,
            flags.output,
            flags.saving,
        ],
        ["repeats searches.parquet --key user --column query"],
        "Exact while all the pairs of a key and a value fit in --capacity.",
    ),
]
