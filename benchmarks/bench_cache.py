"""`cache`, against its target rate."""

from collections.abc import Iterator

from . import events
from .measure import Comparison, beamsketch, faster

ROWS = 10_000_000
TARGET = 1_500_000


def comparisons() -> Iterator[Comparison]:
    path = events.parquet(ROWS)

    def timed(*flags: object) -> tuple[int, float]:
        run = beamsketch("cache", path, "--size", 100_000, "--json", *flags)
        assert run.records()[0]["requests"] == ROWS
        return ROWS, run.seconds

    work, ours = "`cache`, Zipf keys, whole process", timed("--column", "page")
    yield faster(work, "the target", ours, (TARGET, 1), at_least=1)
    for command, flags in (("cache", ()), ("cache --capacity 65536", ("--capacity", 65_536))):
        work, ours = f"`{command}`, uniform keys, whole process", timed("--column", "user", *flags)
        yield faster(work, "the target", ours, (TARGET, 1), at_least=1)
