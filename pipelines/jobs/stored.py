"""`merge` and `inspect`. Sketches are small, so these run in this process."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from ...columns.kinds import NUMBER, TEXT
from ...sketches import Rollup, SavedSketch, SavedSketches, Sketch, answer_saved
from ...sketches.exchange.datasketches.encodings import check_hash
from ...sketches.formats import format_of, write_as
from ...sketches.tables.provenance.intervals import ALWAYS, hull, rounded_out
from ...sketches.tables.provenance.record import Provenance
from ...sketches.tables.readings.reading import Reading
from ...sketches.tables.rollups.answers import check_answered, commands_of, question_of
from ...sketches.tables.rollups.intersecting import Intersection
from ...sketches.tables.rollups.sliding import windows_in
from ...sources import InputError
from ...sources.databases.addresses import is_server
from ...sources.errors import warn
from ...sources.storage.streams import Source, is_topic
from ..commands.stored import Asking, Merge
from ..errors import checking_parameters
from ..output.json_lines import Record
from ..output.layouts.common import counts_of
from ..output.layouts.measures import flat_columns
from ..output.layouts.profiles import to_draw
from ..output.layouts.saved import FLOODS, Layout, layout_of
from ..output.ownership import wait_for_turn
from ..output.plotted import Plotted, estimates
from ..output.report import Report, is_page
from ..running.driver import Driver
from ..running.groups import labels_of
from ..running.saving import load, refuse_to_empty, to_roll_up, write_sketch
from .shared.items import parse_item

_AT_ONCE = 256
"""How many windows' sketches are held while they are answered."""


class _Shown(NamedTuple):
    kind: type[Sketch]
    parameters: Record | None
    layout: Layout
    record: Record
    quantiles: tuple[float, ...] = ()
    """Those that are asked for, anew or by the file."""


def merge(options: Merge, driver: Driver) -> Report:
    wait_for_turn(options.save)  # the file may be a running total
    sources, asked = _files(options, driver), _asked(options)
    files, shown = to_roll_up(sources, options.hash, options.kll_item), list[_Shown]()
    with checking_parameters():
        rollup = _rollup(options)
        if options.intersect:
            check_answered(asked, set())
            return _intersections(rollup.intersect(files))
        if options.save:
            whole = rollup.merge(files, asked)
            if not any(whole.rows_by_slice().values()):
                refuse_to_empty(options.save, "the merge has no rows")
            write_sketch(options.save, _to_bytes(whole, options.save_format, options.kll_item))
        parts = [(whole, windows_in(whole))] if options.save else rollup.windows(files, asked)
        for merged, entries in parts:
            check_answered(asked, commands_of(merged))
            shown += _answers(merged, entries, asked, options.output)
    report = _report(_finished(shown, merged, asked), merged)
    if "measures" not in (question := question_of(merged, asked)):
        return report
    return report._replace(columns=flat_columns(question, merged.by, merged.windowing))


def _rollup(options: Merge) -> Rollup:
    conditions = [f"({each})" for each in options.where] if options.where[1:] else options.where
    return Rollup(
        window=options.window,
        every=options.every,
        time_zone=options.time_zone,
        start=options.start,
        end=options.end,
        by=options.by or None,
        where=" AND ".join(conditions) if conditions else None,
        drop_key=options.drop_key,
        drop_window=options.drop_window,
        rename=dict(options.rename),
        disjoint=options.disjoint,
        allow_mixed_filters=options.allow_mixed_filters,
        allow_shared_seed=options.allow_shared_seed,
        warn=warn,
    )


def inspect(options: Asking, driver: Driver) -> Report:
    overview, records, shown, commands = [], [], [], set[str]()
    sources, asked = _files(options, driver), _asked(options)
    for source in sources:
        name, kind, size, saved = load(source, options.hash, options.kll_item)
        answers = list(
            _answers(saved, windows_in(saved), asked, options.output, with_parameters=True)
        )
        for each in _finished(answers, saved, asked):
            about: Record = {"file": name, "format": kind, "sketch": each.kind.__name__}
            records.append(about | {"parameters": each.parameters} | each.record)
            shown.append(
                each._replace(record={"file": name} | each.record) if sources[1:] else each
            )
        commands |= commands_of(saved)
        entries = saved.entries
        runs = itertools.groupby((type(each.sketch), each.sketch.parameters()) for each in entries)
        shapes = dict.fromkeys(_shape(*shared) for shared, _ in runs)
        row: Record = {"file": name, "format": kind, "bytes": size, "sketches": len(entries)}
        origins = saved.provenance.origins if saved.provenance else ()
        filters = dict.fromkeys(" AND ".join(each.filters) for each in origins if each.filters)
        chosen = {"by": list(saved.by), "where": "; ".join(itertools.islice(filters, 3))}
        overview.append(row | {n: x for n, x in chosen.items() if x} | {"each": "; ".join(shapes)})
    with checking_parameters():
        check_answered(asked, commands)
    report = _report(shown, saved, records)
    return report._replace(tables=lambda _: [overview, *_tables(shown)])


def _files(options: Asking, driver: Driver) -> list[Source]:
    for given in filter(is_server, options.inputs):
        raise InputError(f"{given}: saved sketches are read from files, not from a database")
    for given in filter(is_topic, options.inputs):
        raise InputError(f"{given}: saved sketches are read from files, not from topics")
    totalling = not options.view_as(Merge).save_format  # a lone sketch records no inputs
    sources = driver.find(options.inputs, once=False, here=True, totalling=totalling)
    if options.hash is not None:
        with checking_parameters():
            check_hash(options.hash)
    formats = {format_of(each.head(64)) for each in sources if options.hash or options.kll_item}
    if options.hash and formats.isdisjoint({"datasketches-hll", "datasketches-theta"}):
        raise InputError(
            "--hash describes DataSketches' HLL or Theta bytes, and no input has those"
        )
    if options.kll_item and "datasketches-kll" not in formats:
        raise InputError(
            "--kll-item describes DataSketches' KLL bytes, and no input has those; "
            f"to write them, use --save-format datasketches-{options.kll_item}"
        )
    return sources


def _shape(kind: type, parameters: Record) -> str:
    simple = {n: v for n, v in parameters.items() if isinstance(v, (str, int, float))}
    return f"{kind.__name__}({', '.join(f'{n}={v}' for n, v in simple.items())})"


def _asked(options: Asking) -> Record:
    names = ("k", "threshold", "quantile", "item", "factor", "vertices")
    given = {name: vars(options)[name] for name in names if vars(options)[name]}
    return given | (options.last or {})


def _answers(
    saved: SavedSketches,
    entries: Iterable[SavedSketch],
    asked: Record,
    output: str | None,
    *,
    with_parameters: bool = False,
) -> Iterator[_Shown]:
    """Yields the records of some of a file's windows, which are then for ``_finished``."""
    question, labels_for = question_of(saved, asked), _labeller(saved)
    if "item" in asked and (kind := question.get("type", TEXT)) not in (TEXT, NUMBER):
        items = [parse_item(text, "--item", kind, (), Reading()) for text in asked["item"]]
        asked = asked | {"item": items}
    if (command := question.get("command")) == "floods":
        from .floods import saved_half  # spares the other sketches the transforms' imports

        for entry in entries:
            half = labels_for(entry._replace(column=None)) | saved_half(entry.sketch, question)
            yield _Shown(type(entry.sketch), entry.sketch.parameters(), FLOODS, half)
        return
    asking, remaining = {n: each for n, each in asked.items() if n != "factor"}, iter(entries)
    quantiles = tuple(question.get("quantile") or ())
    if command in ("stats", "profile") and is_page(output):
        asking["quantile"] = to_draw(quantiles)
    while some := list(itertools.islice(remaining, _AT_ONCE if saved.window else None)):
        with checking_parameters():
            answers = answer_saved(saved, entries=some, **asking)
        for entry, answer in answers:
            layout, labels = layout_of(sketch := entry.sketch, command), labels_for(entry)
            parameters = sketch.parameters() if with_parameters else None
            for record in layout.records(answer, sketch, question):
                counted = record if saved.question else record | counts_of(sketch) | record
                yield _Shown(type(sketch), parameters, layout, labels | counted, quantiles)


def _finished(shown: list[_Shown], saved: SavedSketches, asked: Record) -> list[_Shown]:
    """Returns a file's records, after the steps that need all of its windows."""
    if shown and saved.question.get("command") == "floods":
        from .floods import saved_floods

        records = saved_floods([each.record for each in shown], question_of(saved, asked))
        return [shown[0]._replace(record=record) for record in records]
    for layout in {each.layout for each in shown}:
        if columns := set(layout.left_out([each.record for each in shown])):
            shown = [each for each in shown if each.record.get("column") not in columns]
    return shown


def _intersections(common: Intersection) -> Report:
    labels_for = _labeller(SavedSketches(by=common.by, window=common.windowing or 0))
    records = [labels_for(entry) | {"intersection": count} for entry, count in common.counts]
    zone = common.windowing.zone if common.windowing else None
    return Report(records, by=common.by, plots=estimates, zone=zone)


def _labeller(saved: SavedSketches) -> Callable[[SavedSketch], Record]:
    """Returns a function that gives an entry's labels, with "partial" if it lacks some days."""
    windowing, provenance = saved.windowing, saved.provenance or Provenance()
    covered = None
    if windowing and windowing.slides:
        covered = next(iter(rounded_out(hull(provenance.times()), windowing)), None)

    @functools.cache
    def is_partial(start: int | None) -> bool:
        if windowing is None:
            return bool(provenance.missing()) and provenance.period != ALWAYS[0]
        if start is None:
            return False
        window = start, windowing.end_of(start)
        is_an_edge = not windowing.slides and provenance.is_an_edge(*window)
        return is_an_edge or provenance.is_partial(*window)

    def labels_for(entry: SavedSketch) -> Record:
        labels = labels_of((*entry.key, entry.window_start), len(saved.by), windowing, covered)
        labels |= {"partial": True} if is_partial(entry.window_start) else {}
        return labels if entry.column is None else labels | {"column": entry.column}

    return labels_for


def _report(
    shown: list[_Shown], saved: SavedSketches, records: list[Record] | None = None
) -> Report:
    """``records``, if given, stand for those that are shown, everywhere but in the tables."""
    records = records or [each.record for each in shown]
    shown_as = {id(record): each for record, each in zip(records, shown, strict=True)}
    layouts = {id(each.record): each.layout for each in shown}

    def charted(record: Record) -> Iterable[Record]:
        return (each := shown_as[id(record)]).layout.charted(each.record, each.quantiles)

    def plots(record: Record) -> Iterable[Plotted]:
        return (each := shown_as[id(record)]).layout.plots(each.record, each.quantiles)

    unnest = next((each.layout.unnest for each in shown if each.layout.unnest), None)
    if any(unnest in each.record and each.layout.unnest != unnest for each in shown):
        unnest = None
    return Report(
        records,
        lambda _: _tables(shown),
        int(any(each.layout.verdict and not each.record["ok"] for each in shown)),
        saved.by,
        unnest=unnest,
        facts=lambda record: layouts[id(record)].facts(record) if id(record) in layouts else (),
        charted=charted,
        plots=plots,
        zone=saved.windowing.zone if saved.windowing else None,
    )


def _tables(shown: list[_Shown]) -> list[list[Record]]:
    alike: dict[Any, list[Record]] = {}
    for each in shown:
        alike.setdefault((each.layout.tables, each.quantiles), []).append(each.record)
    return [table for (make, asked), records in alike.items() for table in make(records, asked)]


def _to_bytes(merged: SavedSketches, form: str | None, item: str | None) -> bytes:
    if form is None:
        return merged.to_bytes()
    if len(merged.entries) != 1:
        raise InputError(
            f"--save-format writes one sketch, but there are {len(merged.entries)}; "
            "see --drop-key and --drop-window"
        )
    with checking_parameters():
        return write_as(form, merged.entries[0].sketch, item)
