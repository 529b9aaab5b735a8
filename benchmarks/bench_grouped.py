"""Every summary by key and by window, against the faster of ClickHouse and DuckDB.

"Work" is a process's time less the same program's time on one row. Each command runs at each
number of keys, and the shape of the key rotates, so that every pair of factors is met.

BENCH_ROWS sets the rows (default: 10 million), and BENCH_REPEATS the runs of each (default: 1).
"""

import collections
import functools
import itertools
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from . import databases, events
from .groupings import KEY_COUNTS, ROWS, SHAPES, WINDOWS, Grouping, cached
from .measure import BEAMSKETCH, Comparison, long_run, start_up
from .questions import DISTINCT, PROFILE, QUESTIONS, STATS, TOP, Question, check

OUTPUT = events.FOLDER / "ours.jsonl"
TINY_GROUPS = min(ROWS, 1_000_000)
_ONE_KEY = Grouping(1, SHAPES[0])
_LEAST_WORK = 0.01
"""Seconds. Anything less is lost in the noise of starting a process."""
_SAMPLED_LINES = 2_000

LIBRARY = """
import sys, apache_beam as beam
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from beamsketch.sources import ReadTables
from beamsketch.transforms import CountDistinct, HeavyHitters, Profile
command, path, column, by = sys.argv[1:]
summary = {
    "distinct": CountDistinct.PerKey(column=column, by=by),
    "stats": Profile.PerKey([column], figures="stats", by=by),
    "top": HeavyHitters.PerKey(column=column, by=by),
}[command]
with beam.Pipeline(FnApiRunner(), argv=[]) as p:
    p | ReadTables(path, [column, by]) | summary.as_tables() | beam.Map(lambda t: print(len(t)))
"""


class Run(NamedTuple):
    work: float
    megabytes: float
    lines: int
    writing: float
    """The seconds that Python's ``json`` takes to write the same records."""


def comparisons() -> Iterator[Comparison]:
    cells, matrix = [], list(_matrix())
    for question, grouping in matrix:
        cells.append(_cell(question, grouping))
        yield cells[-1]

    runs = {cell: _ours(*cell) for cell in matrix if cell[1].groups == 100_000}
    (question, grouping), run = max(runs.items(), key=lambda each: each[1].megabytes)
    work = f"the most memory at 100,000 keys: {question} by {grouping}"
    yield Comparison(work, "the limit", run.megabytes, 1536, "MB", at_most=1)
    for question in (DISTINCT, STATS, TOP):
        yield from _growth(question)
    yield from _tiny_groups()
    for question in (DISTINCT, STATS, TOP):
        yield _library(question)

    cells.sort(key=lambda cell: cell.ours / cell.theirs / cell.at_most)
    yield cells[0]._replace(work=f"**The best cell**: {cells[0].work}")
    yield cells[-1]._replace(work=f"**The worst cell**: {cells[-1].work}")


def _matrix() -> Iterator[tuple[Question, Grouping]]:
    for turn, keys in enumerate(KEY_COUNTS):
        for number, question in enumerate(QUESTIONS):
            yield question, Grouping(keys, SHAPES[(turn + number) % len(SHAPES)])
    for question in QUESTIONS:
        yield question, Grouping(WINDOWS)


def _cell(question: Question, grouping: Grouping) -> Comparison:
    ours, work = _ours(question, grouping), f"{question} by {grouping}"
    if found := databases.fastest(question.command, grouping):
        database, theirs, lines = found
        assert ours.lines == lines, f"{work}: {ours.lines} lines, and {database} has {lines}"
        return Comparison(work, database, ours.work, max(theirs, _LEAST_WORK), "s", at_most=2)
    peer, allowed = "5× ungrouped, plus writing", 5 * _ungrouped(question) + ours.writing
    return Comparison(work, peer, ours.work, allowed, "s", at_most=1)


def _growth(question: Question) -> Iterator[Comparison]:
    few, many = (_ours(question, Grouping(keys, SHAPES[0])) for keys in KEY_COUNTS[-2:])
    work, peer = f"{question} by a million keys", "itself by 100,000"
    yield Comparison(work, peer, many.work, few.work, "s", at_most=10)
    yield Comparison(f"{work}, peak memory", peer, many.megabytes, few.megabytes, "MB", at_most=10)


def _tiny_groups() -> Iterator[Comparison]:
    def write(path: Path) -> None:
        path.write_text("id,n\n" + "".join(f"{key},{key % 997}\n" for key in range(TINY_GROUPS)))

    path = cached(f"tiny-groups-{TINY_GROUPS}.csv", write)
    run = long_run([*BEAMSKETCH, "profile", path, "--by", "id", "--json"], OUTPUT)
    with OUTPUT.open("rb") as lines:
        assert sum(1 for _ in lines) == TINY_GROUPS
    OUTPUT.unlink()
    work = f"`profile` of {TINY_GROUPS:,} groups of one row"
    one_row = _one_row(PROFILE)
    yield Comparison(f"{work}, whole process", "one row", run.seconds, one_row, "s", at_most=30)
    yield Comparison(f"{work}, peak memory", "the limit", run.megabytes, 2048, "MB", at_most=1)


def _library(question: Question) -> Comparison:
    def program(path: Path) -> list[object]:
        return ["-c", LIBRARY, question.command, path, question.column, *SHAPES[0].columns()]

    grouping = Grouping(100_000, SHAPES[0])
    command, run = _ours(question, grouping), long_run(program(grouping.file()))
    assert sum(map(int, run.output.split())) == command.lines
    taken = max(run.seconds - start_up(program(_ONE_KEY.file(1))), _LEAST_WORK)
    work = f"`PerKey(by=…).as_tables()` by {grouping}"
    return Comparison(work, str(question), taken, command.work, "s", at_most=1.2)


@functools.cache
def _ours(question: Question, grouping: Grouping) -> Run:
    """Runs a command, and checks its first and last answers."""
    run = long_run(_command(question, grouping.file(), *grouping.flags()), OUTPUT)
    with OUTPUT.open("rb") as output:
        sample = list(itertools.islice(output, _SAMPLED_LINES))
        output.seek(0)
        ((lines, last),) = collections.deque(enumerate(output, 1), maxlen=1)
    size = OUTPUT.stat().st_size
    OUTPUT.unlink()
    for line in (sample[0], last):
        check(question, grouping, json.loads(line))
    return Run(_work(question, run.seconds), run.megabytes, lines, size * _seconds_a_byte(sample))


@functools.cache
def _ungrouped(question: Question) -> float:
    path = Grouping(KEY_COUNTS[0], SHAPES[0]).file()
    return _work(question, long_run(_command(question, path)).seconds)


@functools.cache
def _one_row(question: Question) -> float:
    return start_up(_command(question, _ONE_KEY.file(1), *_ONE_KEY.flags()))


def _work(question: Question, seconds: float) -> float:
    return max(seconds - _one_row(question), _LEAST_WORK)


def _command(question: Question, path: Path, *flags: str) -> list[object]:
    command, column, own_flags = question
    return [*BEAMSKETCH, command, path, "--column", column, *own_flags, *flags, "--json"]


def _seconds_a_byte(lines: list[bytes]) -> float:
    records = list(map(json.loads, lines))
    start = time.perf_counter()
    size = sum(len(json.dumps(record)) + 1 for record in records)
    return (time.perf_counter() - start) / size
