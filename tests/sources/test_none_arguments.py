"""None stands for an optional argument's default."""

import dataclasses

import apache_beam as beam
import pytest
from apache_beam.testing.util import assert_that, equal_to

from beamsketch.sources import ReadTables, align_keys


@pytest.mark.parametrize("aligned", [False, True])
def test_every_optional_argument_may_be_none(tmp_path, aligned):
    (path := tmp_path / "ids.csv").write_text("id,n\n7,NA\n8,2\n")
    inputs = align_keys(str(path), str(path), "id")[0] if aligned else str(path)
    nothing = {each.name: None for each in dataclasses.fields(ReadTables) if each.name != "inputs"}
    with beam.Pipeline("FnApiRunner") as pipeline:
        rows = pipeline | ReadTables(inputs, **nothing) | beam.FlatMap(lambda t: t.to_pylist())
        assert_that(rows, equal_to([{"id": 7, "n": None}, {"id": 8, "n": 2}]))
