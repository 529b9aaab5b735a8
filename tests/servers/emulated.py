"""python -m tests.servers.emulated BUCKET FLAG: uses a new bucket, and prints a merged record."""

import sys

import pyarrow as pa
import pyarrow.parquet as pq
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import PipelineOptions

from beamsketch.pipelines import main
from beamsketch.sources.inputs import listing
from beamsketch.sources.storage import files, stores
from tests.sources.trees import MEANINGS, TREE


def use(bucket, flag):
    FileSystems.set_options(PipelineOptions([flag]))
    client = stores.store_of(bucket).client
    (client.create_bucket if bucket.startswith("gs:") else client.create_container)("data")
    for name in TREE:
        with files.create(f"{bucket}/{name}") as file:
            file.write(b"id,a\n1,x\n2,x,bad\n3,x\n4,x\n5,x\n")
    for listing._PAGE in (2, 1000):
        for given, meant in MEANINGS.items():
            found = [url for url, _ in listing.match(f"{bucket}/{given}")]
            assert found == [f"{bucket}/{name}" for name in meant], (given, found)

    with files.create(f"{bucket}/t.parquet") as file:
        pq.write_table(pa.table({"id": range(100_000)}), file, row_group_size=30_000)
    job = [
        "distinct",
        "--column=id",
        f"{bucket}/t.parquet",
        f"{bucket}/out.csv",
        flag,
        "--on-bad-rows=skip",
    ]
    assert main([*job, f"--output={bucket}-absent/t.json"]) == 2
    kept = [f"--save={bucket}/t.bsk", f"--rejects={bucket}/bad.jsonl", f"--output={bucket}/t.json"]
    assert main([*job, *kept, f"--temp_location={bucket}/tmp"]) == 0
    assert files.size_of(f"{bucket}/bad.jsonl")
    assert files.entries(f"{bucket}/tmp/") == []
    assert main(["merge", f"{bucket}/*.bsk", "--json", flag]) == 0


if __name__ == "__main__":
    use(*sys.argv[1:])
