"""The flags that commands share."""

import argparse
import re
from argparse import ArgumentParser

from . import parsers
from .command import AddFlags

FORMATS = ("parquet", "avro", "csv", "jsonl", "lines", "log", "edges")


def columns(meaning: str, *, several: bool = True) -> AddFlags:
    def add(parser: ArgumentParser) -> None:
        parser.add_argument(
            "--column",
            "-c",
            action="append",
            default=[],
            metavar="NAME",
            help=f"{meaning}: a name, or a position from 1" + " (repeatable)" * several,
        )

    return add


def accuracy(meaning_of_error: str) -> AddFlags:
    def add(parser: ArgumentParser) -> None:
        group = parser.add_argument_group("accuracy")
        group.add_argument("--error", type=parsers.share, metavar="E", help=meaning_of_error)
        confidence(group)
        seed(group)

    return add


def confidence(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--confidence",
        type=parsers.share,
        default=0.95,
        metavar="P",
        help="how often each interval holds the truth (default: 0.95)",
    )


def seed(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--seed",
        type=parsers.whole_number(0),
        default=0,
        metavar="N",
        help="for random choices; a local run with one seed repeats exactly (default: 0)",
    )


def weight(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--weight", metavar="NAME", help="add up this column of numbers instead of counting rows"
    )


def by(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="NAME",
        help="answer for each value of this column (repeatable)",
    )


def ordering(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("grouping and order")
    by(group)
    group.add_argument(
        "--time-column", metavar="NAME", help="order the rows by this time, not as they are read"
    )


def grouping(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("grouping")
    by(group)
    group.add_argument(
        "--window",
        type=parsers.duration,
        metavar="SPAN",
        help="answer for each span of time, such as 30s, 15m, 1h or 1d, in UTC",
    )
    group.add_argument(
        "--time-column",
        metavar="NAME",
        help="the column with each row's time; by default, for a live pipe when the row arrives, "
        "and for a topic the record's timestamp",
    )
    group.add_argument(
        "--lateness",
        type=parsers.duration_or_none,
        metavar="SPAN",
        help="on live input, how long a window waits for rows that are out of order (default: 0)",
    )


def reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    group.add_argument("--format", choices=FORMATS, help="(default: found from the file)")
    group.add_argument(
        "--delimiter", type=parsers.delimiter, metavar="CHAR", help="(default: found from the file)"
    )
    group.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a CSV's first row names its columns (default: found from the file)",
    )
    group.add_argument(
        "--type",
        type=parsers.column_type,
        action="append",
        default=[],
        metavar="NAME=TYPE",
        help="read a column as number, text or time (repeatable)",
    )
    group.add_argument(
        "--null",
        action="append",
        metavar="TEXT",
        help="what means null in a CSV besides nothing (repeatable; default: NA, NULL and so on)",
    )
    group.add_argument(
        "--encoding",
        type=parsers.encoding,
        metavar="NAME",
        help="such as cp1251 or shift_jis (default: UTF-8 or UTF-16, or else Windows-1252)",
    )
    group.add_argument(
        "--skip-rows",
        type=parsers.whole_number(0),
        metavar="N",
        help="how many lines stand above a CSV's table (default: found from the file)",
    )
    group.add_argument(
        "--decimal",
        type=parsers.decimal_mark,
        metavar="point|comma",
        help="a CSV's decimal mark; the other marks thousands (default: found from the file)",
    )
    for flag, first in (("--day-first", "day"), ("--month-first", "month")):
        group.add_argument(
            flag,
            dest="day_first",
            action="store_const",
            const=first == "day",
            help=f"in a date such as 01/02/2024 the {first} comes first",
        )
    group.add_argument(
        "--exact-fields",
        action=argparse.BooleanOptionalAction,
        help="keep a CSV's spaces around fields, its empty rows and repeats of its header",
    )
    group.add_argument(
        "--on-bad-rows",
        choices=("stop", "skip"),
        help="skip counts them in the result (default: stop; skip for topics, or with --rejects)",
    )
    group.add_argument(
        "--rejects",
        metavar="FILE",
        help="keep the skipped rows here, as JSON Lines with their causes",
    )
    group.add_argument(
        "--split-size",
        type=parsers.byte_size,
        metavar="SIZE",
        help="how much of a file is one piece of work, such as 64MB; 0 never splits",
    )
    _topics(parser)


def _topics(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("topics, as kafka://broker/topic or pubsub://project/name")
    group.add_argument(
        "--follow",
        action=argparse.BooleanOptionalAction,
        help="go on reading as records arrive, or stop at the present end (default: follow if "
        "there is a --window)",
    )
    group.add_argument(
        "--from-end", action="store_true", help="follow only the records that arrive from now on"
    )
    group.add_argument(
        "--kafka",
        type=parsers.setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a librdkafka setting, such as security.protocol=SSL (repeatable)",
    )


def saving(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--save", metavar="FILE", help="also keep the sketches, for `merge` and `inspect`"
    )


def output(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="one JSON object a line, not a table")
    group.add_argument(
        "--output",
        "-o",
        metavar="FILE",
        help="write the results here, whole or not at all: .jsonl, .csv, .parquet, .html or text",
    )


def conflict(options: argparse.Namespace) -> str | None:
    """What is wrong with the shared flags taken together."""
    given = vars(options)
    if given.get("save") == "-":
        return "--save needs a file, as the answer goes to standard output"
    if given.get("rejects") and given.get("on_bad_rows") == "stop":
        return "--rejects keeps the rows that are skipped, but --on-bad-rows is stop"
    for flag in ("time_column", "lateness") if "window" in given and not options.window else ():
        if given[flag] is not None:
            return f"--{flag.replace('_', '-')} needs --window, such as --window 1h"
    if given.get("json") and re.search(r"\.([ct]sv|parquet|html?)(\.\w+)?$", given["output"] or ""):
        return f"--json contradicts the ending of --output {options.output}"
    return None
