"""`merge` and `inspect`. Sketches are small, so these run in this process."""

from collections.abc import Iterator
from typing import Any

from ...sketches import MergeError, MinHash, SavedSketch, SavedSketches
from ...sketches.core._hashing import encode_value
from ...sketches.formats import WRITERS
from ..errors import InputError, checking_parameters
from ..job import Job, group_labels, job
from ..output.json_lines import Record
from ..output.report import Report
from ..output.text import warn
from ..saving import Stored, load, write_sketch
from .answers import answers, tables_of, warn_of_unanswered


@job
def merge(job: Job) -> Report:
    options = job.options
    sources = job.sources(options.inputs, here=True)
    files = (_regrouped(load(source), options.drop_key, options.drop_window) for source in sources)
    if options.intersect:
        loaded = list(files)
        job.by = list(loaded[0].saved.by)
        records = list(_intersections(loaded))
        warn_of_unanswered(records, options)
        return Report(records)
    merged = _merged(files)
    records = list(_records(job, merged))
    warn_of_unanswered(records, options)
    if options.save:
        write_sketch(options.save, _to_bytes(merged, options.save_format))
    return Report(records, lambda: tables_of(records, options.quantile))


@job
def inspect(job: Job) -> Report:
    overview, records = [], []
    for name, kind, size, saved in map(load, job.sources(job.options.inputs, here=True)):
        for entry in saved.entries:
            about: Record = {"file": name, "format": kind, "sketch": type(entry.sketch).__name__}
            about["parameters"] = entry.sketch._parameters()
            records += [about | record for record in _records(job, saved, [entry])]
        shapes = dict.fromkeys(_shape(entry.sketch) for entry in saved.entries)
        overview.append(
            {"file": name, "format": kind, "bytes": size, "sketches": len(saved.entries)}
            | ({"by": list(saved.by)} if saved.by else {})
            | {"each": "; ".join(shapes)}
        )
    warn_of_unanswered(records, job.options)
    hidden = ("format", "sketch", "parameters", *(("file",) if len(overview) == 1 else ()))
    shown = [{name: cell for name, cell in r.items() if name not in hidden} for r in records]
    return Report(records, lambda: [overview, *tables_of(shown, job.options.quantile)])


def _shape(sketch: Any) -> str:
    simple = {n: v for n, v in sketch._parameters().items() if isinstance(v, (str, int, float))}
    return f"{type(sketch).__name__}({', '.join(f'{n}={v}' for n, v in simple.items())})"


def _records(
    job: Job, saved: SavedSketches, entries: list[SavedSketch] | None = None
) -> Iterator[Record]:
    job.by = list(saved.by)
    for entry in saved.entries if entries is None else entries:
        for answer in answers(entry.sketch, saved.question, job.options):
            yield _labels(saved, entry) | answer


def _labels(saved: SavedSketches, entry: SavedSketch) -> Record:
    labels = group_labels((*entry.key, entry.window_start), len(saved.by), saved.window)
    return labels if entry.column is None else labels | {"column": entry.column}


def _regrouped(file: Stored, drop_key: bool, drop_window: bool) -> Stored:
    if not (drop_key or drop_window):
        return file
    saved = file.saved
    by, window = () if drop_key else saved.by, 0 if drop_window else saved.window
    regrouped = SavedSketches(by=by, window=window, question=saved.question)
    for key, start, column, sketch in saved.entries:
        regrouped.add(SavedSketch(key if by else (), start if window else None, column, sketch))
    return file._replace(saved=regrouped)


def _merged(files: Iterator[Stored]) -> SavedSketches:
    first = next(files)
    merged = first.saved
    for file in files:
        _check_alike(first, file)
        theirs = file.saved
        ours, other = ({entry.column for entry in each.entries} for each in (merged, theirs))
        if len(ours) == len(other) == 1 and ours != other:
            (kept,), (renamed,) = ours, other
            if kept and renamed:
                warn(f'column "{renamed}" of {file.name} is merged into "{kept}"')
            theirs = _renamed(theirs, kept)
        try:
            merged.merge(theirs)
        except MergeError as refusal:
            raise InputError(f"{file.name}: {refusal}, from {first.name}") from refusal
    return merged


def _renamed(saved: SavedSketches, column: str | None) -> SavedSketches:
    renamed = saved._empty()
    for entry in saved.entries:
        renamed.add(entry._replace(column=column))
    return renamed


def _check_alike(first: Stored, other: Stored) -> None:
    ours, theirs = first.saved, other.saved
    if ours.by != theirs.by:
        raise InputError(
            f"{other.name} and {first.name} are grouped by different columns; see --drop-key"
        )
    if ours.window != theirs.window:
        raise InputError(f"{other.name} and {first.name} have different windows; see --drop-window")
    for name in ("order", "weight", "type", "key_types"):
        if (
            ours.question
            and theirs.question
            and ours.question.get(name) != theirs.question.get(name)
        ):
            raise InputError(
                f"{other.name} and {first.name} differ in their {name.replace('_', ' ')}"
            )


def _intersections(files: list[Stored]) -> Iterator[Record]:
    if len(files) < 2:
        raise InputError("--intersect needs two files or more")
    one_column = all(len({entry.column for entry in file.saved.entries}) == 1 for file in files)
    groups: dict[bytes, list[SavedSketch]] = {}
    for file in files:
        _check_alike(files[0], file)
        for entry in file.saved.entries:
            if not isinstance(entry.sketch, MinHash):
                raise InputError(
                    f"{file.name} holds a {type(entry.sketch).__name__}; "
                    "--intersect needs MinHash, from distinct --method minhash"
                )
            groups.setdefault(encode_value(tuple(entry[: 3 - one_column])), []).append(entry)
    for entries in groups.values():
        first, *others = sketches = [entry.sketch for entry in entries]
        if len(sketches) < len(files):  # a file has no rows in this group
            others.append(first._empty())
        with checking_parameters():
            found = first.intersection(*others)  # type: ignore[attr-defined]
        yield _labels(files[0].saved, entries[0]) | {"intersection": found}


def _to_bytes(merged: SavedSketches, form: str | None) -> bytes:
    if form is None:
        return merged.to_bytes()
    if len(merged.entries) != 1:
        raise InputError(
            f"--save-format writes one sketch, but there are {len(merged.entries)}; "
            "see --drop-key and --drop-window"
        )
    with checking_parameters():
        return WRITERS[form](merged.entries[0].sketch)
