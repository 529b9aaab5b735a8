"""`top`."""

from argparse import ArgumentParser

from . import flags, parsers
from .command import Command


def _which(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-k",
        type=parsers.whole_number(1),
        metavar="N",
        help="how many of the most common values to report (default: 10)",
    )
    parser.add_argument(
        "--threshold",
        type=parsers.share,
        metavar="SHARE",
        help="in place of -k, report the values above this share of the column, such as 0.01",
    )
    parser.add_argument(
        "--guarantee",
        type=lambda text: text.replace("-", "_"),
        choices=("no_false_negatives", "no_false_positives"),
        metavar="no-false-negatives|no-false-positives",
        help="whether a value too near the threshold to call is listed (the default) or left out",
    )


COMMANDS = [
    Command(
        "top",
        "The most common values of each column",
        "top:top",
        [
            flags.columns("a column to read, if not all"),
            _which,
            flags.weight,
            flags.accuracy("how low a count may be, as a share of the total (default: 0.0005)"),
            flags.grouping,
            flags.reading,
            flags.output,
            flags.saving,
        ],
        [
            "top events.parquet --column page -k 20",
            "top requests.csv --column client --weight bytes --threshold 0.01",
            "top - < words.txt",
        ],
        "The bounds always hold and nothing is random, so --confidence and --seed change nothing.",
    )
]
