"""`verify pattern`."""

from argparse import ArgumentParser

from . import flags
from .command import Command


def _flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--pattern", metavar="REGEX", help="over whole values, such as 'login (view|cart)* pay'")
    add("--column", "-c", metavar="NAME", help="the column with the events")
    add(
        "--by",
        action="append",
        default=[],
        metavar="NAME",
        help="answer for each value of this column (repeatable)",
    )
    add("--time-column", metavar="NAME", help="order the rows by this time, not as they are read")


COMMANDS = [
    Command(
        "verify pattern",
        "Whether a column's values, in order, match a regular expression",
        "pattern:pattern",
        [_flags, flags.reading, flags.output],
        [
            "verify pattern steps.txt --pattern '(open write* close)*'",
            "verify pattern log.csv -c event --by user --time-column time --pattern 'login .*'",
        ],
        "Each row is one symbol, and rows with one time keep the order of the files. A null keeps "
        "its place, and only . or [^...] matches it. Exits with 1 if any group does not match.",
    )
]
