import datetime as dt
import zipfile

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest


def kept(cli, *words):
    code, out, err = cli("filter", *words)
    assert (code, err) == (0, "")
    return out


def test_the_flights_of_listed_aircraft_come_out_as_they_went_in(cli, write, flights):
    with zipfile.ZipFile(flights) as archive:
        header, *rows = archive.read("flights.csv").decode().splitlines()
    place = header.split(",").index("tailnum")
    aircraft = [row.split(",")[place] for row in rows]
    listed = set(sorted(set(aircraft) - {"NA"})[::20])
    keys = write("aircraft.txt", "\n".join(sorted(listed)))
    truth = [row for row, tail in zip(rows, aircraft, strict=True) if tail in listed]
    assert kept(cli, flights, "-c", "tailnum", "--keys", keys).splitlines() == [header, *truth]


def test_keys_are_read_as_the_inputs_type(cli, write):
    text = write("text.csv", "id,n\n007,1\n7,2\n,3\n")
    numbers = write("numbers.csv", "id,n\n7,1\n8.0,2\n")
    plain, padded = write("plain.txt", "7\n8\n"), write("padded.txt", "007\n8\n")
    assert kept(cli, text, "-c", "id", "--keys", plain) == "id,n\n7,2\n"
    assert kept(cli, text, "-c", "id", "--keys", padded, "--invert") == "id,n\n7,2\n,3\n"
    assert kept(cli, numbers, "-c", "id", "--keys", padded, "--format=csv") == "id,n\n8.0,2\n"
    assert kept(cli, numbers, "-c", "id", "--keys", plain, "--type=id=text") == "id,n\n7,1\n"


def test_compound_keys_match_across_formats(cli, write, tmp_path):
    days = [dt.datetime(2024, 1, day) for day in (1, 2, 2)]
    table = pa.table({"user": [1, 1, 2], "day": days, "tags": [["a"], ["b"], []]})
    pq.write_table(table, tmp_path / "in.parquet")
    keys = write("keys.csv", "day,user\n2024-01-02,1\n2024-01-01,2\n")
    kept(cli, tmp_path / "in.parquet", "--keys", keys, "-o", tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet").to_pylist() == table[1:2].to_pylist()
    lines = write("in.jsonl", '{"id": 2, "x": [1]}\n{"id": 3}\n{"id": "1"}\n')
    flags = ["-c", "id", "--keys", tmp_path / "in.parquet", "--keys-column", "user"]
    assert kept(cli, lines, *flags) == '{"id": 2, "x": [1]}\n{"id": "1"}\n'


def test_a_key_that_may_be_a_header_and_an_empty_list_are_pointed_out(cli, write):
    names, keys = write("names.txt", "ann\nbob\ncat\n"), write("keys.csv", "ann\nbob\n")
    _, out, err = cli("filter", names, "--keys", keys)
    assert out == "bob\n"
    assert '"ann", is taken as a header' in err
    assert kept(cli, names, "--keys", keys, "--no-keys-header") == "ann\nbob\n"
    code, out, err = cli("filter", names, "--keys", write("none.txt", ""), "--invert")
    assert (code, out) == (0, "ann\nbob\ncat\n")
    assert "no keys" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "needs --keys"),
        ("--keys keys.csv", "with --column"),
        ("--keys keys.csv -c id", "with --keys-column"),
        ("--keys keys.csv -c id --keys-column usr", 'did you mean "user"'),
        ("--keys keys.csv -c id -c n --keys-column user", "in pairs"),
        ("--keys keys.csv --rate 1e-30", "rate must be at least"),
        ("--keys keys.csv -o keys.csv", "keys.csv"),
        ("--keys absent.txt", "absent.txt"),
    ],
)
def test_bad_usage_names_its_cause(cli, write, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    write("keys.csv", "user,plan\n1,gold\n")
    assert cause in cli.error("filter", write("in.csv", "id,n\n1,2\n"), *flags.split())


def test_a_filter_reaches_the_workers_through_storage_and_not_in_the_graph(
    cli, write, tmp_path, monkeypatch
):
    keys, saved, temp = tmp_path / "keys.parquet", tmp_path / "keys.bsk", tmp_path / "temp"
    pq.write_table(pa.table({"id": range(200_000)}), keys)
    rows, sizes, run = write("in.csv", "id,n\n7,1\n-1,2\n"), [], beam.Pipeline.run

    def measured(pipeline, *arguments):
        sizes.append(pipeline.to_runner_api().ByteSize())
        return run(pipeline, *arguments)

    monkeypatch.setattr(beam.Pipeline, "run", measured)
    for flags in (["--keys", keys, "--save", saved], ["--keys", saved]):
        assert kept(cli, rows, "-c", "id", *flags, f"--temp_location={temp}") == "id,n\n7,1\n"
    assert max(sizes) < saved.stat().st_size
    assert not list(temp.iterdir())
