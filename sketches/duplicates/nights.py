"""Adding a run to saved signatures, as a new night, a rerun or a correction."""

from collections.abc import Collection

import numpy as np

from ...columns.arrays import Hashes, Integers
from .documents import DocumentsError
from .history import NEVER, NOTHING, SavedRun, has_date, new_lives, places_in, rows_at
from .runs import Run
from .signatures import Found, Signatures


def add_run(
    store: Signatures,
    run: Run,
    name: str | None = None,
    replaces: str | None = None,
    columns: tuple[str, ...] = (),
) -> Found:
    """Adds one run's documents after the store's, and finds their near copies.

    The run withdraws the other texts of its ids, and the documents that it lacks of a run that it
    corrects. A rerun meets the same documents as the first time, and none of any later run.
    """
    saved, versions = store._documents(), run.documents.versions()
    known, keys = saved.versions(), np.concatenate([run.documents.keys, run.empty_keys])
    digest = int(np.concatenate([versions, run.empty_keys]).sum() >> np.uint64(1))
    corrected = _corrected(store, keys, digest, name, replaces)
    if corrected is not None and not len(versions):
        _refuse_to_empty(store, corrected)
    number = _rerun(store._runs, digest, corrected)
    rows = _rows_of(versions, known, rows_at(store._lives, number))
    if is_new := not number or rows.min(initial=0) < 0:
        number, current = len(store._runs) + 1, rows_at(store._lives)
        rows = _rows_of(versions, known, current)
        others = current[~np.isin(current, rows)]
        is_gone = (places_in(saved.keys[others], keys) >= 0) | (_nights(store)[others] == corrected)
        store._lives["withdrawn"][others[is_gone]] = number
        original = number if corrected is None else corrected
        store._runs.append(SavedRun(name or f"run {number}", digest, original, columns))
    new = np.flatnonzero(rows < 0)
    rows[new] = len(saved) + np.arange(len(new))
    added = run.documents if len(new) == len(rows) else run.documents.take(new)
    store._append(added, new_lives(len(new), number, NEVER))
    store.rows += len(new)
    counts = len(run.empty_keys), len(run.repeats), len(rows) - len(new)
    found = store._find(rows, _in_order(store._lives, rows, number), *counts)
    if is_new and corrected is None and replaces is None and not len(new):
        _refuse_part_of_a_night(store, rows, found.firsts)
    kept = store._lives["kept"]
    kept[rows[kept[rows] == number]] = NEVER  # a rerun may have another threshold
    firsts = rows[found.firsts == rows]
    kept[firsts] = np.minimum(kept[firsts], number)
    return found


def check_columns_match(
    store: Signatures, columns: tuple[str, ...], present: Collection[str] | None
) -> None:
    """Refuses other columns than the last run's, unless ``present`` shows them to be renamed."""
    if not (columns and (saved := store._runs[-1].columns if store._runs else ())):
        return
    changed = (old for old, new in zip(saved, columns, strict=False) if old != new)
    if len(saved) != len(columns) or any(present is None or old in present for old in changed):
        raise DocumentsError(
            f"the signatures were saved with {_described(saved)}, but this run has "
            f"{_described(columns)}; use the saved columns, or save to a new file"
        )


def count_lost(old: Signatures, new: Signatures) -> int:
    """Returns how many of the ids in ``old`` are not in ``new``."""
    keys = old._documents().keys[rows_at(old._lives)]
    return int(np.count_nonzero(places_in(keys, new._documents().keys) < 0))


def _described(columns: tuple[str, ...]) -> str:
    return f"the text in {columns[0]!r} and the id in {' and '.join(map(repr, columns[1:]))}"


def _rows_of(versions: Hashes, known: Hashes, among: Integers) -> Integers:
    return np.append(among, -1)[places_in(versions, known[among])]


def _nights(store: Signatures) -> Integers:
    """Returns for each document the run that added it, or the one which that run corrects."""
    return np.array([0, *(run.original for run in store._runs)])[store._lives["added"]]


def _corrected(
    store: Signatures, keys: Hashes, digest: int, name: str | None, replaces: str | None
) -> int | None:
    """Returns the run that is replaced: one that ``replaces`` names, or one of this dated name."""
    if replaces == NOTHING or (replaces is None and not has_date(name or "")):
        return None
    wanted = name if replaces is None else replaces
    named = [run.original for run in store._runs if run.name == wanted]
    same = {at: run.original for at, run in enumerate(store._runs, 1) if run.digest == digest}
    if repeated := [night for at, night in same.items() if night != at and night in named]:
        return repeated[-1]
    # A name may be used every night, so the ids say which of those nights is meant.
    shared = set(_nights(store)[places_in(store._documents().keys, keys) >= 0].tolist())
    likely = [night for night in named if night in shared]
    if replaces is None:
        return max(likely, default=None)
    if not named:
        names = ", ".join(repr(run.name) for run in store._runs[-5:]) or "none"
        raise DocumentsError(f"no saved run has the name {replaces!r}; the latest are: {names}")
    # These very documents may have been run first without saying what they replace.
    return max([night for night in likely if night not in same] or likely or named)


def _rerun(runs: list[SavedRun], digest: int, corrected: int | None) -> int:
    """Returns the number of the run that had the same documents, or 0."""
    numbers = [at for at, run in enumerate(runs, 1) if corrected in (None, run.original)]
    numbers = numbers if corrected is None else numbers[-1:]  # a correction can be taken back
    return max((at for at in numbers if runs[at - 1].digest == digest), default=0)


def _in_order(lives: np.ndarray, rows: Integers, number: int) -> Integers:
    """Returns the documents that earlier runs kept, then this run's, and then the dropped ones.

    So no cluster is named for a document that is in no output.
    """
    rank, counted = np.full(len(lives), 2, np.int8), rows_at(lives, number)
    rank[rows] = 1
    rank[lives["kept"] < number] = 0
    return counted[np.argsort(rank[counted], kind="stable")]


def _refuse_to_empty(store: Signatures, night: int) -> None:
    """Refuses to withdraw a whole night for a run without any text, as a broken export gives."""
    if count := np.count_nonzero(_nights(store)[rows_at(store._lives)] == night):
        raise DocumentsError(
            f"no document of this run has text, so it would withdraw all {count:,} that were "
            f"saved from {store._runs[night - 1].name}; if that is meant, give their ids with "
            f"blank text, and pass `replaces={NOTHING!r}`"
        )


def _refuse_part_of_a_night(store: Signatures, rows: Integers, firsts: Integers) -> None:
    """Refuses to drop documents for one that may have been taken out of their night."""
    nights = _nights(store)
    if len(night := np.unique(nights[rows])) != 1 or not night[0]:
        return
    if len(absent := firsts[(nights[firsts] == night[0]) & ~np.isin(firsts, rows)]):
        name = store._runs[night[0] - 1].name
        (example,) = store._documents().ids.take(absent[:1]).to_list()
        raise DocumentsError(
            f"these documents were all saved from {name}, and some are copies of its document "
            f"{example!r:.80}, which is missing now; if this run corrects that one, pass "
            f"`replaces={name!r}`, and otherwise `replaces={NOTHING!r}`"
        )
