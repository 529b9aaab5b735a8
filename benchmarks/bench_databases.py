"""Reading PostgreSQL, against ADBC's own fetch of the same columns. It starts its own server."""

import os
import subprocess
from collections.abc import Iterator

from engines import postgres

from .measure import Comparison, beamsketch, in_turn

ROWS = int(os.environ.get("BENCH_ROWS", 5_000_000))

TABLE = """
create unlogged table orders as select
    g::bigint as id, 'user-' || g % 100003 as customer, g / 7.0::float8 as score,
    (g % 99991 / 100.0)::numeric(9, 2) as price,
    timestamptz '2026-01-01 00:00Z' + g * interval '1 second' as placed
from generate_series(1, {rows}) g;
vacuum analyze orders;
create view one as select * from orders limit 1;
create view tenth as select * from orders limit {rows} / 10;
"""
# Each prints the seconds from after its imports until it has seen every row.
OURS = """
import sys, time, adbc_driver_postgresql.dbapi, apache_beam as beam
from apache_beam.testing.util import assert_that, equal_to
from beamsketch.sources import ReadTables
url, columns, table, rows = sys.argv[1:]
start = time.perf_counter()
with beam.Pipeline("FnApiRunner") as pipeline:
    sizes = pipeline | ReadTables(url, columns.split(","), table=table) | beam.Map(len)
    assert_that(sizes | beam.CombineGlobally(sum), equal_to([int(rows)]))
print(time.perf_counter() - start)
"""
ADBC = """
import sys, time, pyarrow, adbc_driver_postgresql.dbapi as dbapi
url, columns, table, rows = sys.argv[1:]
start = time.perf_counter()
with dbapi.connect(url) as connection, connection.cursor() as cursor:
    cursor.execute(f"select {columns} from {table}")
    assert sum(map(len, cursor.fetch_record_batch())) == int(rows)
print(time.perf_counter() - start)
"""


def comparisons() -> Iterator[Comparison]:
    os.environ["PGPASSWORD"] = postgres.PASSWORD
    postgres.start()
    try:
        psql = [str(postgres.PROGRAMS / "psql"), "-Xq", "-v", "ON_ERROR_STOP=1", postgres.URL]
        subprocess.run(psql, input=TABLE.format(rows=ROWS), text=True, check=True)
        for work, columns in (
            ("one column", "customer"),
            ("five columns", "id,customer,score,price,placed"),
        ):
            runs = in_turn(
                *(
                    ("-c", code, postgres.URL, columns, *size)
                    for size in (("orders", ROWS), ("one", 1))
                    for code in (OURS, ADBC)
                )
            )
            ours, theirs, our_start, their_start = (float(run.output) for run in runs)
            work, peer = f"`ReadTables` of PostgreSQL, {work}", "ADBC's fetch"
            yield Comparison(work, peer, ours, theirs, "s", at_most=1.3)
            work = f"{work}, less the time for one row"
            yield Comparison(work, peer, ours - our_start, theirs - their_start, "s")
        whole, tenth = (
            beamsketch("distinct", postgres.URL, "--table", table, "-c", "customer").megabytes
            for table in ("orders", "tenth")
        )
        work = "`distinct` of PostgreSQL, peak memory"
        yield Comparison(work, "itself on a tenth", whole, tenth, "MB", at_most=1.3)
    finally:
        postgres.stop()
