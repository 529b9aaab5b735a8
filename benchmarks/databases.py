"""ClickHouse and DuckDB as whole processes that group a Parquet file into sorted JSON Lines."""

import functools
import math
from pathlib import Path

from . import events
from .groupings import SHAPES, Grouping
from .measure import long_run, start_up
from .questions import AGGREGATES

OUTPUT = events.FOLDER / "theirs.jsonl"
_PATIENCE = 120
"""How many seconds a database is given."""

# An aggregate's state may escape a database's own limit on memory, so the process watches itself.
_WATCH = """
import os, resource, sys, threading, time
def watch(deadline=time.monotonic() + float(sys.argv[2])):
    most = 0.7 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    unit = 1 if sys.platform == "darwin" else 1024
    while time.monotonic() < deadline and resource.getrusage(0).ru_maxrss * unit < most:
        time.sleep(0.1)
    give_up()
def give_up():
    print("gave up", flush=True)
    os._exit(0)
threading.Thread(target=watch, daemon=True).start()
"""
_PROGRAMS = {
    "ClickHouse": """
import chdb
try:
    chdb.query(sys.argv[1])
except Exception as error:
    if "MEMORY_LIMIT_EXCEEDED" not in str(error):
        raise
    give_up()
""",
    "DuckDB": """
import duckdb
duckdb.sql("set enable_progress_bar = false")
try:
    duckdb.sql(sys.argv[1])
except duckdb.OutOfMemoryException:
    give_up()
""",
}
_STATEMENTS = {
    "ClickHouse": "select {figures} from file('{input}', Parquet) group by {keys} order by {keys} "
    "into outfile '{output}' truncate format JSONEachRow",
    "DuckDB": "copy (select {figures} from '{input}' group by {keys} order by {keys}) "
    "to '{output}' (format json)",
}


@functools.cache
def fastest(command: str, grouping: Grouping) -> tuple[str, float, int] | None:
    """The faster database, its work in seconds and its lines of output; None if neither can.

    The second is stopped once it has taken longer than the first.
    """
    best, least = None, math.inf
    for database in AGGREGATES.get(command, ()):
        one_row = _one_row(database, command)
        patience = min(_PATIENCE, one_row + least + 0.5)
        run = long_run(_program(database, command, grouping, grouping.file(), patience))
        if "gave up" not in run.output and run.seconds - one_row < least:
            least = run.seconds - one_row
            with OUTPUT.open("rb") as lines:
                best = database, least, sum(1 for _ in lines)
    OUTPUT.unlink(missing_ok=True)
    return best


@functools.cache
def _one_row(database: str, command: str) -> float:
    grouping = Grouping(1, SHAPES[0])
    return start_up(_program(database, command, grouping, grouping.file(1), _PATIENCE))


def _program(
    database: str, command: str, grouping: Grouping, path: Path, patience: float
) -> list[object]:
    keys = ", ".join(grouping.sql())
    figures = f"{keys}, {AGGREGATES[command][database]}"
    statement = _STATEMENTS[database].format(figures=figures, input=path, keys=keys, output=OUTPUT)
    return ["-c", _WATCH + _PROGRAMS[database], statement, patience]
