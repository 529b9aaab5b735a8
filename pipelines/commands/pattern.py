"""`verify pattern`."""

from argparse import ArgumentParser, Namespace

from . import flags
from .command import Command


def _flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--pattern", metavar="REGEX", help="over whole values, such as 'login (view|cart)* pay'"
    )


def _check(options: Namespace) -> str | None:
    if options.pattern is None:
        return "verify pattern needs --pattern, such as 'login (view|cart)* pay'"
    return None


COMMANDS = [
    Command(
        "verify pattern",
        "Whether a column's values, in order, match a regular expression",
        "pattern:pattern",
        [
            flags.columns("the column with the events", several=False),
            _flags,
            flags.ordering,
            flags.reading,
            flags.output,
        ],
        [
            "verify pattern steps.txt --pattern '(open write* close)*'",
            "verify pattern log.csv -c event --by user --time-column time --pattern 'login .*'",
        ],
        "Each row is one symbol, and rows with one time keep the order of the files. A null keeps "
        "its place, and only . or [^...] matches it. Exits with 1 if any group does not match.",
        check=_check,
    )
]
