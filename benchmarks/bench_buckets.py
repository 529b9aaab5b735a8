"""Reading from an S3 server on loopback: the bytes fetched, and many small objects."""

import io
import os
from collections.abc import Iterator

import boto3
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from beamsketch.sources.storage.store import concurrently
from engines import seaweed

from .measure import BEAMSKETCH, Comparison, in_turn, long_run

ROWS, COLUMNS, OBJECTS = 400_000, 20, 1000

COUNTED = """
import sys
from beamsketch.pipelines import main
from beamsketch.sources.storage.s3 import S3
fetched, read = [], S3.read
def counted(*asked):
    found = read(*asked)
    fetched.append(len(found.data))
    return found
S3.read = counted
assert main(sys.argv[1:]) == 0
print(sum(fetched))
"""
ARROW = f"""
import pyarrow.compute as pc, pyarrow.dataset as ds, pyarrow.fs as fs
s3 = fs.S3FileSystem(endpoint_override="{seaweed.ENDPOINT}", region="{seaweed.REGION}",
    access_key="{seaweed.ACCESS_KEY}", secret_key="{seaweed.SECRET_KEY}")
ids = ds.dataset("bench/small", filesystem=s3).to_table(["id"])["id"]
pc.count_distinct(ids)
print(len(ids))
"""


def comparisons() -> Iterator[Comparison]:
    os.environ |= {"AWS_EC2_METADATA_DISABLED": "true", "NO_PROXY": "127.0.0.1"}
    seaweed.start()
    try:
        yield from _comparisons()
    finally:
        seaweed.stop()


def _comparisons() -> Iterator[Comparison]:
    client = boto3.client(
        "s3",
        endpoint_url=seaweed.ENDPOINT,
        aws_access_key_id=seaweed.ACCESS_KEY,
        aws_secret_access_key=seaweed.SECRET_KEY,
        region_name=seaweed.REGION,
    )
    client.create_bucket(Bucket="bench")

    def put(name: str, columns: dict[str, object]) -> bytes:
        pq.write_table(pa.table(columns), file := io.BytesIO(), row_group_size=ROWS // 4)
        client.put_object(Bucket="bench", Key=name, Body=file.getvalue())
        return file.getvalue()

    random = np.random.default_rng(0)
    wide = put("wide.parquet", {f"c{n}": random.random(ROWS) for n in range(COLUMNS)})
    metadata = pq.read_metadata(io.BytesIO(wide))
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    needed = sum(g.column(7).total_compressed_size for g in groups) + metadata.serialized_size
    words = ("distinct", "--json", *seaweed.FLAGS)
    found, fetched = long_run(
        ["-c", COUNTED, *words, "s3://bench/wide.parquet", "-c", "c7"]
    ).records()
    assert found["rows"] == ROWS
    work = f"bytes fetched for one of {COLUMNS} Parquet columns in a bucket"
    yield Comparison(work, "the column and footer", fetched / 1e6, needed / 1e6, "MB", at_most=1.3)

    ids = random.integers(0, 10**6, (OBJECTS, 1000))
    concurrently(lambda n: put(f"small/{n}.parquet", {"id": ids[n]}), range(OBJECTS))
    ours, theirs = in_turn([*BEAMSKETCH, *words, "s3://bench/small"], ["-c", ARROW])
    assert ours.records()[0]["rows"] == theirs.records()[0] == ids.size
    work = f"`distinct` on {OBJECTS:,} small Parquet objects, whole process"
    yield Comparison(work, "`pyarrow.dataset`", ours.seconds, theirs.seconds, "s", at_most=2)
