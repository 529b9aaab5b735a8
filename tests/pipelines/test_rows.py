"""Writing rows back, tested through a command that keeps those whose n is odd."""

import datetime as dt
import gzip
import json

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from beamsketch.pipelines.cli.arguments import parse
from beamsketch.pipelines.running.driver import drive
from beamsketch.pipelines.running.query import RowQuery
from beamsketch.sources import InputError


def odd_rows_shuffled(table):
    rows = [row for row, n in enumerate(table["n"].to_pylist()) if n % 2]
    return [table.take(pa.array(some, pa.int64())) for some in (rows[1::2][::-1], rows[::2])]


def odd_rows(options, table):
    return RowQuery(lambda tables: tables | beam.FlatMap(odd_rows_shuffled), ["n"])


@pytest.fixture
def copy(tmp_path):
    def copy(*words, to="out"):
        _, options = parse(["top", *map(str, words), "-o", str(tmp_path / to)])
        drive(odd_rows, options, one_query=True)
        return (tmp_path / to).read_bytes()

    return copy


@pytest.mark.parametrize("split", ["0", "100"])
@pytest.mark.parametrize(
    ("header", "row"),
    [('\ufeffn;"x"\r\n', '%d;"a\n;b 1.50"\r\n'), ("n,x\n", "%d,NA\n\n"), ("", '{"n":  %d}\n')],
)
def test_text_rows_keep_their_bytes_and_order(copy, write, header, row, split):
    path = write("in", header + "".join(row % n for n in range(50)).rstrip("\n"))
    expected = header + "".join(row.replace("\n\n", "\n") % n for n in range(1, 50, 2))
    assert copy(path, "--split-size", split) == expected.encode()


def test_parquet_rows_keep_their_types(copy, tmp_path):
    table = pa.table(
        {
            "n": pa.array(range(40), pa.int8()),
            "word": ["same"] * 40,
            "at": pa.array(range(40), pa.timestamp("ns", "UTC")),
            "tags": [[dt.date.min], None] * 20,
        }
    )
    pq.write_table(table, tmp_path / "in.parquet", row_group_size=7)
    copied = pq.read_table(pa.BufferReader(copy(tmp_path / "in.parquet", "--split-size", "1")))
    assert copied == table.take(list(range(1, 40, 2)))


def test_rows_are_converted_when_files_or_the_output_differ(copy, write):
    paths = write("1.csv", "n,x\n1,007\n2,b\n"), write("2.csv", 'x;n\n"c,d";3\n')
    assert gzip.decompress(copy(*paths, to="out.csv.gz")) == b'n,x\r\n1,007\r\n3,"c,d"\r\n'
    rows = [json.loads(line) for line in copy(*paths, "--json").splitlines()]
    assert rows == [{"n": 1, "x": "007"}, {"n": 3, "x": "c,d"}]
    with pytest.raises(InputError, match="only rows from Parquet"):
        copy(*paths, to="out.parquet")
    with pytest.raises(InputError, match="differ in format"):
        copy(*paths, write("3.jsonl", '{"n": 5}'))
