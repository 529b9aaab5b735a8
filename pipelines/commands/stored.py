"""`merge` and `inspect`."""

import datetime as dt
import functools
from typing import TYPE_CHECKING

from ...sources import InputError
from .. import parsers
from ..options import Options, Saving, flag, positive, repeated, switch
from .command import Command

if TYPE_CHECKING:
    from ...columns.spans import Span

_ITEMS = ("double", "float", "long", "int")


class Asking(Options):
    k: int | None = positive("how many top values to report", "-k")
    threshold: float | None = flag(
        "in place of -k, report the values above this fraction, from what `top` saved",
        type=parsers.fraction,
        metavar="FRACTION",
    )
    quantile: list[float] | None = flag(
        "a quantile to report (repeatable)", type=parsers.quantiles, action="extend", metavar="Q"
    )
    item: list[str] = repeated("a value to look up in a Count-Min sketch (repeatable)", metavar="X")
    last: dict[str, float] | None = flag(
        "answer for fewer rows, or a shorter span, than `recent` saved",
        type=parsers.rows_or_span,
        metavar="N|SPAN",
    )
    factor: float | None = flag(
        "flag a window whose moment is this many times the usual", type=parsers.factor, metavar="X"
    )
    vertices: int | None = positive("how many vertices a graph has, isolated ones included")
    hash: str | None = flag(
        "the system that made DataSketches' HLL or Theta sketches, or its encoding of values, "
        "such as spark, druid, hive or datasketches-int32",
        metavar="NAME",
    )
    kll_item: str | None = flag("the type of the numbers in DataSketches' KLL", choices=_ITEMS)

    def check(self) -> None:
        if self.k and self.threshold:
            raise InputError("give -k or --threshold, not both")
        super().check()


_rolling_up = functools.partial(flag, group="rolling up")


class Merge(Asking, Saving):
    window: "Span | None" = _rolling_up(
        "answer for longer windows than were saved, such as 1d, 1w (from Monday), 1mo, 1q or 1y",
        type=parsers.span,
        metavar="SPAN",
    )
    every: "Span | None" = _rolling_up(
        "start a window this often, so that they overlap, as in --window 28d --every 1d",
        type=parsers.span,
        metavar="SPAN",
    )
    start: dt.datetime | None = _rolling_up(
        "keep the rows from this date or time on", "--from", type=parsers.moment, metavar="DATE"
    )
    end: dt.datetime | None = _rolling_up(
        "keep the rows before this date or time",
        "--to",
        type=parsers.moment,
        metavar="DATE",
    )
    time_zone: str | None = _rolling_up(
        "the time zone of windows, --from and --to (default: the files' own)",
        type=parsers.time_zone,
        metavar="ZONE",
    )
    by: list[str] = repeated(
        "keep this key, and merge the others together (repeatable)",
        metavar="NAME",
        group="rolling up",
    )
    where: list[str] = repeated(
        "keep the keys that pass this SQL condition, such as \"country = 'DE'\" (repeatable)",
        metavar="CONDITION",
        group="rolling up",
    )
    drop_key: bool = switch("merge all the keys together", group="rolling up")
    drop_window: bool = switch("merge all the windows together", group="rolling up")
    rename: list[tuple[str, str]] = repeated(
        "give a column another name, so that it merges with the column of that name (repeatable)",
        type=parsers.renaming,
        metavar="OLD=NEW",
    )
    disjoint: bool = switch("declare that the files share no rows, even if they seem to")
    allow_mixed_filters: bool = switch("merge files that were saved with different --where filters")
    allow_shared_seed: bool = switch(
        "merge samples drawn with the same --seed, although they are not independent"
    )
    intersect: bool = switch(
        "count the values that are in every file; they must hold MinHash sketches"
    )
    save: str | None = flag(
        "keep the merged sketches; this may be one of the inputs", metavar="FILE"
    )
    save_format: str | None = flag(
        "write the one merged sketch alone, in our format or another tool's",
        choices=(
            "sketch",
            "bigquery",
            "datasketches",
            *(f"datasketches-{item}" for item in _ITEMS),
        ),
    )

    def check(self) -> None:
        if self.save_format and not self.save:
            raise InputError("--save-format needs --save FILE")
        if self.intersect and self.save:
            raise InputError("an intersection is a count and not a sketch, so it cannot be saved")
        if self.intersect and self.last:
            raise InputError("give --intersect or --last, not both")
        super().check()


COMMANDS = [
    Command(
        "merge",
        "Combine saved sketches into one answer, without rereading the data",
        Merge,
        [
            "merge 'may/*.bsk'",
            "merge days/ --window 1w --by country",
            "merge days/ --from 2024-05-01 --to 2024-06-01 --drop-window --save may.bsk",
            "merge --intersect a.bsk b.bsk",
        ],
        "It reads files from --save, and BigQuery's and DataSketches' sketches.",
        inputs="SKETCH...",
        one_query=False,
        runs_a_job=False,
    ),
    Command(
        "inspect",
        "What a saved sketch is, and its answer",
        Asking,
        ["inspect monday.bsk", "inspect from-spark.sk --json"],
        inputs="SKETCH...",
        one_query=False,
        runs_a_job=False,
    ),
]
