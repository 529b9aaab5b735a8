"""Workers in processes of their own learn of the bucket only from the pipeline's options."""

import io
import json

import pyarrow as pa
import pyarrow.parquet as pq

from engines.workers import process_workers
from tests.servers.conftest import s3  # noqa: F401

from .engines import FLINK


def test_flink_reads_from_a_bucket_and_returns_its_results_through_it(s3, cli):  # noqa: F811
    folder, temporary = s3.folder(), s3.folder()
    pq.write_table(pa.table({"id": range(100_000)}), file := io.BytesIO(), row_group_size=10_000)
    s3.put(f"{folder}/a.parquet", file.getvalue())
    s3.put(f"{folder}/b.csv", b"id,a\n1,x\n2,x,bad\n3,x\n4,x\n5,x\n")
    job = (
        "distinct",
        folder,
        "-c",
        "id",
        "--split-size",
        200_000,
        "--on-bad-rows",
        "skip",
        *s3.flags,
    )
    rejects = f"{s3.folder()}/bad.jsonl"
    cluster = (*FLINK.flags, *process_workers(), f"--temp_location={temporary}")
    with FLINK.running_a_job():
        found = cli.json(*job, *cluster, "--rejects", rejects)
    assert found[0]["rows"] == 100_004
    assert found == cli.json(*job)
    assert json.loads(s3.get(rejects))["row"] == "2,x,bad"
    assert s3.names(temporary) == []
