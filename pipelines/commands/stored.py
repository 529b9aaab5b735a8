"""`merge` and `inspect`."""

from argparse import ArgumentParser, Namespace

from . import flags, parsers
from .command import Command


def _rolling_up(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("rolling up").add_argument
    add("--drop-key", action="store_true", help="merge the keys of --by together")
    add("--drop-window", action="store_true", help="merge the windows together")
    add(
        "--intersect",
        action="store_true",
        help="count the values that are in every file; they must hold MinHash sketches",
    )
    add("--save", metavar="FILE", help="keep the merged sketches")
    add(
        "--save-format",
        choices=("sketch", "bigquery", "datasketches"),
        help="write the one merged sketch alone, in our format or another tool's",
    )


def _check_merge(options: Namespace) -> str | None:
    if options.save_format and not options.save:
        return "--save-format needs --save FILE"
    if options.intersect and options.save:
        return "an intersection is a count and not a sketch, so it cannot be saved"
    return None


def _asking(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("asking").add_argument
    add("-k", type=parsers.whole_number(1), metavar="N", help="how many top values to report")
    add("--quantile", type=parsers.quantiles, action="extend", metavar="Q", help="(repeatable)")
    add("--item", action="append", metavar="X", help="a value to look up in a Count-Min sketch")


COMMANDS = [
    Command(
        "merge",
        "The answer for several saved sketches together, without their rows",
        "stored:merge",
        [_rolling_up, _asking, flags.output],
        [
            "merge 'may/*.bsk'",
            "merge days.bsk --drop-window --save month.bsk",
            "merge --intersect a.bsk b.bsk",
        ],
        "It reads files from --save, and BigQuery's and DataSketches' sketches.",
        inputs="SKETCH...",
        check=_check_merge,
    ),
    Command(
        "inspect",
        "What a saved sketch is, and its answer",
        "stored:inspect",
        [_asking, flags.output],
        ["inspect monday.bsk", "inspect from-spark.sk --json"],
        inputs="SKETCH...",
    ),
]
