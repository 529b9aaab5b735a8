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


@pytest.mark.slow
def test_the_flights_of_listed_aircraft_come_out_as_they_went_in(cli, write, flights):
    with zipfile.ZipFile(flights) as archive:
        header, *rows = archive.read("flights.csv").decode().splitlines()
    place = header.split(",").index("tailnum")
    aircraft = [row.split(",")[place] for row in rows]
    listed = set(sorted(set(aircraft) - {"NA"})[::20])
    keys = write("aircraft.txt", "\n".join(sorted(listed)))
    truth = [row for row, tail in zip(rows, aircraft, strict=True) if tail in listed]
    assert kept(cli, flights, "-c", "tailnum", "--keys", keys).splitlines() == [header, *truth]


@pytest.mark.slow
def test_padding_and_a_given_type_are_kept(cli, write):
    text = write("text.csv", "id,n\n007,1\n7,2\n,3\n")
    numbers = write("numbers.csv", "id,n\n7,1\n8.0,2\n")
    plain, padded = write("plain.txt", "7\n8\n"), write("padded.txt", "007\n8\n")
    assert kept(cli, text, "-c", "id", "--keys", plain) == "id,n\n7,2\n"
    assert kept(cli, text, "-c", "id", "--keys", padded, "--invert") == "id,n\n7,2\n,3\n"
    assert kept(cli, numbers, "-c", "id", "--keys", padded, "--format=csv") == "id,n\n8.0,2\n"
    assert kept(cli, numbers, "-c", "id", "--keys", plain, "--type=id=text") == "id,n\n7,1\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ids", "keys", "found"),
    [
        ("7 7.0 007 x y", "7 8", "7 7.0"),
        ("7 8", "7.0 008 x", "7"),
        ("3.1 3.10 3.2", "3.10", "3.10"),
        ("2.50 1.25", "2.5", "2.50"),
        ("$5 $6", "$5", "$5"),
        ("12e3 12000 ab", "12000 5", "12000"),
    ],
)
def test_a_key_is_one_value_whatever_its_neighbours(cli, write, ids, keys, found):
    rows = write("in.csv", "id,n\n" + "".join(f"{each},1\n" for each in ids.split()))
    out = kept(cli, rows, "-c", "id", "--keys", write("keys.txt", keys.replace(" ", "\n")))
    assert [line.split(",")[0] for line in out.splitlines()[1:]] == found.split()


def test_no_row_is_lost_to_a_false_positive(cli, write, tmp_path):
    def lines(numbers):
        return "".join(f"{n}\n" for n in numbers)

    rows, keys = write("in.txt", lines(range(2_000))), write("keys.txt", lines(range(0, 2_000, 2)))
    saved, odd = tmp_path / "keys.bsk", lines(range(1, 2_000, 2))
    assert kept(cli, rows, "--keys", keys, "--invert", "--rate", 0.3, "--save", saved) == odd
    assert "or pass --approximate" in cli.error("filter", rows, "--keys", saved, "--invert")
    assert set(kept(cli, rows, "--keys", saved, "--invert", "--approximate").split()) < {
        *odd.split()
    }


def test_the_filters_of_unlike_days_merge_and_stay_exact(cli, write, tmp_path):
    for day, keys in (("a", "1\n2\n3\n"), ("b", "4.0\napp-7\n")):
        cli.json("filter", "--keys", write(f"{day}.txt", keys), "--save", tmp_path / f"{day}.bsk")
    cli.json("merge", tmp_path / "*.bsk", "--save", tmp_path / "both")
    rows = write("in.jsonl", '{"id": "1"}\n{"id": 4}\n{"id": "app-7"}\n{"id": "002"}\n')
    assert kept(cli, rows, "--keys", tmp_path / "both", "--invert") == '{"id": "002"}\n'


@pytest.mark.slow
def test_an_overfull_filter_is_refused(cli, write, tmp_path):
    keys = write("keys.txt", "".join(f"{n}\n" for n in range(500)))
    words = ("filter", "--keys", keys, "--save", tmp_path / "s", "--capacity")
    assert "more keys than --capacity" in cli.error(*words, 50)
    cli.json(*words, 500)
    days = [tmp_path / "s", tmp_path / "t"]
    other = ("filter", "--keys", write("k.txt", "".join(f"a{n}\n" for n in range(500))), "--save")
    cli.json(*other, days[1])
    assert "one --capacity" in cli.error("merge", *days)
    cli.json(*other, days[1], "--capacity", 500)
    with pytest.warns(RuntimeWarning, match="overfull"):
        cli.json("merge", *days, "--save", tmp_path / "both")
    assert "is overfull" in cli.error("filter", keys, "--keys", tmp_path / "both")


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


@pytest.mark.slow
def test_a_header_that_may_be_a_key_matters_only_if_the_input_has_it(cli, write, tmp_path):
    names, keys = write("names.txt", "ann\nbob\ncat\n"), write("keys.csv", "ann\nbob\n")
    cli.json("filter", "--keys", keys, "--save", tmp_path / "saved")
    for listed in (keys, tmp_path / "saved"):
        assert '"ann", may be a header' in cli.error("filter", names, "--keys", listed)
    assert kept(cli, names, "--keys", keys, "--no-keys-header") == "ann\nbob\n"
    assert kept(cli, names, "--keys", keys, "--keys-header") == "bob\n"
    assert kept(cli, names, "--keys", write("headed.csv", "name\nbob\n")) == "bob\n"


def test_an_empty_list_is_pointed_out(cli, write):
    names = write("names.txt", "ann\nbob\ncat\n")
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
        ("--keys keys.csv -c id -c n --keys-column user", "the same number of columns"),
        ("--keys keys.csv --rate 1e-30", "rate must be at least"),
        ("--keys keys.csv -o keys.csv", "keys.csv"),
        ("--keys absent.txt", "absent.txt"),
    ],
)
def test_bad_usage_names_its_cause(cli, write, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    write("keys.csv", "user,plan\n1,gold\n")
    assert cause in cli.error("filter", write("in.csv", "id,n\n1,2\n"), *flags.split())


@pytest.mark.slow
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
