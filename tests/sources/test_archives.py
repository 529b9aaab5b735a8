import contextlib
import gzip
import io
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib

import fastavro
import pyarrow as pa
import pytest

from beamsketch.sources import InputError
from beamsketch.sources.inputs.finding import find_sources

from .opened import rows_of

CSV, ROWS = b"n,m\n1,2\n", [{"n": 1, "m": 2}]


def tarred(files, link=None):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
        if link:
            member = tarfile.TarInfo("link.csv")
            member.type, member.linkname = tarfile.SYMTYPE, str(link)
            archive.addfile(member)
    return data.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def lz4(data):
    return pa.compress(data, "lz4", asbytes=True)


@pytest.mark.parametrize("packer", [bytes, gzip.compress, lzma.compress, zlib.compress, lz4])
def test_tar_gives_its_visible_files_and_follows_no_link(write, caplog, packer):
    files = {
        "./a.csv": CSV,
        "._a.csv": b"\0\5\26\7",
        "b.zip": zipped({"c.tar": tarred({"d.csv": CSV})}),
    }
    data = tarred(files, link=write("private.csv", "n,m\n9,9\n"))
    assert rows_of(write("a", packer(data))) == ROWS * 2
    assert "link.csv" in caplog.text


def test_archives_joined_by_cat_are_all_read(write):
    assert rows_of(write("a.tgz", gzip.compress(tarred({"a.csv": CSV})) * 2)) == ROWS * 2


@pytest.mark.parametrize("size", [515, 1024, 1100, 2048])
def test_a_tar_that_is_cut_short_is_an_error(write, size):
    with pytest.raises(InputError, match="cut short"):
        rows_of(write("a.tar", tarred({"a.csv": CSV, "b.csv": CSV})[:size]))


@pytest.mark.parametrize("pack", [tarred, zipped])
def test_copies_stay_in_a_temporary_folder_that_is_removed(write, tmp_path, monkeypatch, pack):
    names = ["../../out.csv", f"{tmp_path}/out.csv", *(f"{n}.csv" for n in range(70))]
    path = write("a", pack(dict.fromkeys(names, CSV)))
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with contextlib.ExitStack() as cleanup:
        sources = find_sources([str(path)], cleanup)
        assert [source.path.startswith(str(scratch)) for source in sources] == [True] * 72
    assert set(tmp_path.rglob("*")) == {path, scratch}


@pytest.mark.parametrize(
    "pack",
    [zipped, lambda files: gzip.compress(tarred(files)), lambda f: zipped({"b": zipped(f)})],
)
def test_expansion_is_limited_and_the_hint_works(write, pack):
    path = write("a", pack({"a.csv": CSV + b"1,2\n" * 9999}))
    with pytest.raises(InputError, match="expands to more than 30,000 bytes") as refusal:
        rows_of(path, max_unpacked=30_000)
    hinted = int(re.search(r"max_unpacked=(\d+)", refusal.value.message)[1])
    assert rows_of(path, max_unpacked=hinted) == ROWS * 10_000


def test_a_stated_size_past_the_default_limit_and_deep_nesting_are_refused(write):
    data = bytearray(zipped({"a.csv": CSV}))
    at = data.index(b"PK\1\2") + 24
    data[at : at + 4] = (2**31).to_bytes(4, "little")
    with pytest.raises(InputError, match="expands to more than"):
        rows_of(write("a.zip", bytes(data)))
    data = CSV
    for _ in range(12):
        data = zipped({"a": data})
    with pytest.raises(InputError, match="over 8 layers of packing"):
        rows_of(write("b.zip", data))


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_member_that_is_longer_than_stated_is_refused(write, method):
    data = bytearray(zipped({"a.csv": CSV}, method))
    assert rows_of(write("a.zip", bytes(data))) == ROWS
    data[data.index(b"PK\1\2") + 24] = 4
    with pytest.raises(InputError, match="damaged"):
        rows_of(write("b.zip", bytes(data)))


@pytest.mark.parametrize(
    ("part", "called"),
    [("word/document.xml", "Word"), ("META-INF/MANIFEST.MF", "Java"), ("x.npy", "NumPy")],
)
def test_documents_that_are_zips_are_refused_by_name(write, part, called):
    with pytest.raises(InputError, match=called):
        rows_of(write("a", zipped({part: "text"})))


@pytest.mark.parametrize("codec", ["deflate", "snappy", "zstandard", "bzip2", "xz", "lz4"])
def test_avro_codecs(write, codec):
    schema = {"type": "record", "name": "r", "fields": [{"name": n, "type": "int"} for n in "nm"]}
    fastavro.writer(data := io.BytesIO(), schema, ROWS, codec)
    assert rows_of(write("a", data.getvalue())) == ROWS
