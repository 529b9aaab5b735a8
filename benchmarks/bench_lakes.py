"""A Delta or Iceberg table, against its live files in a plain folder.

Work is a process's time less the same program's on one row, so it leaves out importing the
table's library, which has a row of its own. BENCH_ROWS sets the size.
"""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from . import events
from .measure import BEAMSKETCH, Comparison, in_turn

ROWS = int(os.environ.get("BENCH_ROWS", 40_000_000))
APPENDS = 40
_LEAST_WORK = 0.01


def comparisons() -> Iterator[Comparison]:
    for kind in ("Delta", "Iceberg"):
        folders = [*_table(kind, ROWS, APPENDS), *_table(kind, 1, 1)]
        commands = [[*BEAMSKETCH, "distinct", each, "-c", "user", "--json"] for each in folders]
        table, plain, tiny_table, tiny_plain = in_turn(*commands)
        assert table.records() == plain.records()
        assert table.records()[0]["rows"] == ROWS // APPENDS * APPENDS
        ours = max(table.seconds - tiny_table.seconds, _LEAST_WORK)
        theirs = max(plain.seconds - tiny_plain.seconds, _LEAST_WORK)
        work, peer = f"`distinct` on a table in {kind}", "its live files"
        yield Comparison(f"{work}, work", peer, ours, theirs, "s", at_most=1.2)
        yield Comparison(f"{work}, one row", peer, tiny_table.seconds, tiny_plain.seconds, "s")


def _table(kind: str, rows: int, appends: int) -> tuple[Path, Path]:
    """A table whose first file has been overwritten, and a folder of links to the others."""
    folder = events.FOLDER / f"{kind.lower()}-{rows}"
    table, plain = folder / "table", folder / "plain"
    if not plain.exists():
        shutil.rmtree(folder, ignore_errors=True)
        (partial := folder / "partial").mkdir(parents=True)
        write = _delta if kind == "Delta" else _iceberg
        for number, path in enumerate(write(table, rows // appends, appends)):
            os.link(path.removeprefix("file://"), partial / f"part-{number}.parquet")
        partial.rename(plain)
    return table, plain


def _delta(folder: Path, rows: int, appends: int) -> list[str]:
    from deltalake import DeltaTable, write_deltalake

    write_deltalake(folder, events.table(rows, appends))
    for seed in range(appends):
        write_deltalake(folder, events.table(rows, seed), mode="append" if seed else "overwrite")
    return DeltaTable(folder).file_uris()


def _iceberg(folder: Path, rows: int, appends: int) -> list[str]:
    from pyiceberg.catalog.sql import SqlCatalog

    catalog = SqlCatalog("bench", uri=f"sqlite:///{folder.parent}/catalog.db")
    catalog.create_namespace("db")
    table = catalog.create_table("db.events", events.table(0).schema, folder.resolve().as_uri())
    table.append(events.table(rows, appends))
    for seed in range(appends):
        (table.append if seed else table.overwrite)(events.table(rows, seed))
    return [task.file.file_path for task in table.scan().plan_files()]
