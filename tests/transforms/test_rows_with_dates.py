"""Rows with dates, which Beam's Parquet sink cannot type by itself."""

import datetime as dt

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from beamsketch.transforms import CountDistinct, ToRows

DAY = dt.date(2026, 5, 1)


def users(pipeline):
    return (
        pipeline
        | beam.Create([{"day": DAY, "user": "ann"}])
        | CountDistinct.PerKey(by="day", column="user")
    )


@pytest.mark.parametrize("kind", [dt.date, dt.date | None, dt.datetime])
def test_the_error_names_the_field_and_a_remedy(kind, tmp_path):
    rows = users(beam.Pipeline("FnApiRunner")) | ToRows(key={"day": kind})
    with pytest.raises(TypeError, match=r'type for "day"\. Give ToRows the type str'):
        _ = rows | "Write" >> beam.io.WriteToParquet(str(tmp_path / "days"))


def test_both_remedies_work(tmp_path):
    schema = pa.schema([("day", pa.date32()), ("value", pa.int64())])
    texts, dates = str(tmp_path / "texts"), str(tmp_path / "dates")
    with beam.Pipeline("FnApiRunner") as pipeline:
        found = users(pipeline)
        _ = found | ToRows(key={"day": str}) | beam.io.WriteToParquet(texts, shard_name_template="")
        _ = (
            found
            | "Dates" >> ToRows(key={"day": dt.date})
            | beam.Map(lambda row: row._asdict())
            | "Write" >> beam.io.WriteToParquet(dates, schema, shard_name_template="")
        )
    assert pq.read_table(texts)["day"].to_pylist() == ["2026-05-01"]
    assert pq.read_table(dates).to_pylist() == [{"day": DAY, "value": 1}]
