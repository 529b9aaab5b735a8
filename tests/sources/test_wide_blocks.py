"""What spares a wide text file some of the cost of each column."""

import json

import pyarrow as pa
import pytest

from beamsketch.columns.numerals import POINT, Style, are_all_null
from beamsketch.sources import open_dataset
from beamsketch.sources.log import Log
from beamsketch.sources.text import blocks

NAMES = [f"c{number}" for number in range(256)]
ROWS = [dict.fromkeys(NAMES, row) for row in range(40)]
TEXTS = {
    "wide.csv": [",".join(NAMES), *(",".join(map(str, row.values())) for row in ROWS)],
    "wide.jsonl": list(map(json.dumps, ROWS)),
}


@pytest.mark.parametrize("name", TEXTS)
def test_many_columns_come_in_fewer_blocks_with_the_same_rows(name, tmp_path, monkeypatch):
    (path := tmp_path / name).write_text("\n".join(TEXTS[name]) + "\n")
    (file,) = open_dataset(str(path)).files
    monkeypatch.setattr(blocks, "BLOCK_BYTES", path.stat().st_size // 8)
    one, every = ([c.load() for c in file.read((0, None), each, Log())] for each in (["c7"], None))
    assert 2 * len(every) < len(one)
    for tables in (one, every):
        assert [int(cell) for table in tables for cell in table["c7"].to_pylist()] == [*range(40)]


@pytest.mark.parametrize("first", [None, "NA", "\u2013", " ** ", "N.A.", "(D)", "#REF!"])
def test_placeholders_are_all_null_whichever_comes_first(first):
    style = Style(POINT, ("NA",), published=True)
    assert are_all_null(pa.array([first, "\u2014", "NA"]), style)
    assert not are_all_null(pa.array([first, "word"]), style)
    assert not are_all_null(pa.array(["word", first]), style)
