"""What is said of each kind of damage. That it is noticed at all is one of the laws of readers."""

import gzip
import io
import lzma
import os
import tarfile
import threading

import pyarrow as pa
import pytest

from beamsketch.sources import InputError

from . import specimens
from .laws import zeroed
from .opened import rows_of, skipping, tables_of
from .specimens import ROWS

TEXTS = {
    "plain.csv": specimens.csv,
    "rows.jsonl": specimens.json_lines,
    "access.log": specimens.access_log,
    "lines.txt": specimens.plain_lines,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("split", [2**62, 10_000])
def test_zeros_are_an_error_with_their_line_and_are_never_skipped_in_silence(write, name, split):
    data = TEXTS[name]()
    path, line = write(name, zeroed(data, 50_000, 4096)), data[:50_000].count(b"\n") + 1
    with pytest.raises(InputError, match=f"line {line}: it has 4,096 zero bytes.*salvage"):
        tables_of(path, split=split)
    tables, bad, (warning,) = skipping(path, split=split)
    assert sum(map(len, tables)) == ROWS - 1 - data[50_000:54_096].count(b"\n")
    assert len(bad) == 1
    assert f"line {line}: any rows that the zeros replaced are lost" in warning


def test_a_log_that_was_emptied_while_it_was_written_can_be_skipped_into(write):
    path = write("access.log", bytes(9_000) + specimens.access_log())
    tables, bad, _ = skipping(path, ["client"])
    assert (sum(map(len, tables)), len(bad)) == (ROWS - 1, 1)


def test_zeros_in_a_value_or_as_padding_are_no_damage(write):
    assert rows_of(write("a.csv", b"a,b\n1,x\0y\n2,z\n"))[0]["b"] == "x\0y"
    padded = b"".join(b"%d,%s,z\n" % (n, b"name".ljust(40, b"\0")) for n in range(50))
    assert len(rows_of(write("b.csv", b"a,b,c\n" + padded), format="csv")) == 50


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,b\n" + "1,2\n" * 300 + '3,"x\n4,y\n5,"z,6\n' + "1,2\n" * 99, "joins 3 lines"),
        ("a,b,c\n" + "1,2,3\n" * 300 + "4,5", "may be cut short"),
    ],
    ids=["quote", "cut"],
)
def test_a_skipped_row_that_may_stand_for_many_is_warned_of(write, text, said):
    _, bad, warnings = skipping(write("t.csv", text), quotes=True)
    assert len(bad) == 1
    assert said in warnings[-1]


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress])
def test_a_zeroed_member_is_an_error_and_padding_is_none(write, pack):
    first, second, third = (
        pack(b"%d\n" % n * 999 + bytes([65 + n]) * 99 + b"\n") for n in range(3)
    )
    assert (
        len(rows_of(write("a.z", first + bytes(512) + third + bytes(12)), format="lines")) == 2_000
    )
    with pytest.raises(InputError, match=r"zero bytes in place of a part, at or before byte \d+"):
        rows_of(write("b.z", first + bytes(len(second)) + third), format="lines")


def test_a_zeroed_member_of_a_tar_is_an_error_and_joined_archives_are_none(write):
    data = specimens.tar()
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        starts = [member.offset for member in archive]
    for length in (starts[4] - starts[3], len(data)):
        with pytest.raises(InputError, match=f"zero bytes.* from byte {starts[3]:,}"):
            tables_of(write("a.tar", zeroed(data, starts[3], length)))
    assert sum(map(len, tables_of(write("b.tar", data + data)))) == 2 * ROWS


def test_an_arrow_stream_needs_its_end_mark_in_a_pipe_too(tmp_path, write):
    data = specimens.arrow(pa.ipc.new_stream)[:-8]
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    with pytest.raises(InputError, match=f"byte {len(data)}: the Arrow stream has no end mark"):
        tables_of(pipe)
    tables, _, (warning,) = skipping(write("t.arrows", data))
    assert (len(pa.concat_tables(tables)), "later rows are lost" in warning) == (ROWS, True)


def test_a_changed_value_fails_the_checksum_of_a_snappy_block(write):
    data = specimens.avro("snappy")
    at = data.index(b"u", 300) + 1
    with pytest.raises(InputError, match="row 1: its block fails its checksum"):
        tables_of(write("t.avro", data[:at] + b"x" + data[at + 1 :]))


def test_zeros_inside_a_page_of_a_database_are_an_error(write):
    with pytest.raises(InputError, match="the database is damaged"):
        tables_of(write("t.sqlite", zeroed(specimens.sqlite(), 5 * 4096 + 2_000, 512)))


def test_zeros_among_the_blocks_of_orc_never_reach_arrow(write):
    """Arrow would read past an empty block, so the outcome would depend on what memory held."""
    path = write("zstd.orc", zeroed(specimens.orc("zstd"), 20, 512))
    with pytest.raises(InputError, match=r"stripe 1: .* a compressed block is damaged"):
        tables_of(path)
