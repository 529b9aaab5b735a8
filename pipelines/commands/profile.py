"""`profile`, and its parts: `distinct` and `stats`."""

from argparse import ArgumentParser

from . import flags, parsers
from .command import Command


def _top(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-k",
        type=parsers.whole_number(1),
        default=10,
        metavar="N",
        help="how many of each column's most common values to report (default: 10)",
    )


def _method(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        choices=("hyperloglog", "minhash", "loglog"),
        default="hyperloglog",
        help="the sketch that counts distinct values (default: hyperloglog)",
    )


def _quantiles(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--quantile",
        type=parsers.quantiles,
        action="extend",
        metavar="Q",
        help="a quantile to report (repeatable; default: 0.01,0.05,0.25,0.5,0.75,0.95,0.99)",
    )


_COLUMNS = flags.columns("a column to read, if not all")
_SHARED = (flags.grouping, flags.saving, flags.reading, flags.output)

COMMANDS = [
    Command(
        "profile",
        "Each column's distinct count, top values, mean, variance and quantiles",
        "profile:profile",
        [
            _COLUMNS,
            _method,
            _top,
            _quantiles,
            flags.accuracy("the error of every figure, as in distinct, top and stats"),
            *_SHARED,
        ],
        ["profile events.parquet", "profile 'logs/*.csv.gz' --by country --json"],
    ),
    Command(
        "distinct",
        "How many different values each column has",
        "profile:distinct",
        [_COLUMNS, _method, flags.accuracy("relative error (default: 0.0113)"), *_SHARED],
        [
            "distinct events.parquet --column user --error 0.005",
            "distinct events.parquet --column user --window 1h --time-column time",
        ],
        "Exact up to 4,096 at the default error.",
    ),
    Command(
        "stats",
        "The mean, variance, extremes and quantiles of each column of numbers",
        "profile:stats",
        [
            _COLUMNS,
            _quantiles,
            flags.accuracy("how far a quantile's rank may be off, as a share (default: 0.0068)"),
            *_SHARED,
        ],
        ["stats requests.csv --column latency --quantile 0.5,0.999 --by host"],
    ),
]
