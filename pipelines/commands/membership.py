"""`filter`: the rows whose key is in another file."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from . import flags, parsers
from .command import Command


def _keys(parser: ArgumentParser) -> None:
    parser.set_defaults(writes_rows=True)
    group = parser.add_argument_group("keys")
    group.add_argument(
        "--keys",
        action="append",
        default=[],
        metavar="FILE",
        help="the keys to look for: one a line, any table, or a filter from --save (repeatable)",
    )
    group.add_argument(
        "--keys-column",
        action="append",
        default=[],
        metavar="NAME",
        help="their column (repeatable; default: the one named as --column is, or the only one)",
    )
    group.add_argument(
        "--keys-format", choices=flags.FORMATS, help="(default: found from the file)"
    )
    group.add_argument(
        "--keys-header",
        action=BooleanOptionalAction,
        help="whether the first row of a CSV of keys names its columns",
    )
    group.add_argument(
        "--invert", action="store_true", help="keep the rows whose key is not among them"
    )
    group.add_argument(
        "--rate",
        type=parsers.share,
        default=1e-6,
        metavar="P",
        help="the chance that another key is taken for one of them (default: 1e-6)",
    )
    flags.seed(group)


def _check(options: Namespace) -> str | None:
    if not options.keys:
        return "filter needs --keys FILE, with the keys to look for"
    if "-" in options.keys and "-" in options.inputs:
        return "the input and --keys cannot both be standard input"
    if not (options.inputs or options.save):
        return "filter needs an input, or --save FILE to keep a filter of the keys"
    return None


COMMANDS = [
    Command(
        "filter",
        "The rows whose key is in another file, by a Bloom filter",
        "membership:filter_rows",
        [
            flags.columns("the input's column to look up"),
            _keys,
            flags.saving,
            flags.reading,
            flags.output,
        ],
        [
            "filter events.parquet --column user --keys customers.txt -o theirs.parquet",
            "filter mail.csv --column sender --keys allowed.csv --keys-column address --invert",
            "filter --keys customers.txt --save customers.bsk",
        ],
        "Rows are written in the input's format and order. A row whose key is listed is always "
        "kept, or with --invert always dropped. The keys are read as the input's column is typed.",
        inputs="[INPUT...]",
        check=_check,
    )
]
