"""The `aggregate` command, and the sum of `stats`."""

import csv
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from beamsketch.sketches import Sketch, TableProfile
from tests.sketches.make_fixtures import FIXTURES

MONDAY = """shop,user,price,id,day
1,7,0.10,9223372036854775807,31/01/2025
1,8,0.20,9223372036854775809,01/02/2025
2,9,,3,02/02/2025
"""
TUESDAY = """shop,user,price,id,day
1,7,5,1,13/02/2025
1,app-7,2.50,1,13/02/2025
web,7,1,1,13/02/2025
"""
MEASURES = [
    *("--by=shop", "--distinct=user", "--top=user", "-k1", "--sum=revenue=price", "--sum=id"),
    *("--mean=price", "--count=price", "--max=day", "--min=price"),
    *("--quantiles=price", "--quantile=0.5"),
]


def test_saved_days_merge_into_the_line_of_one_run(cli, write, tmp_path):
    days = write("monday.csv", MONDAY), write("tuesday.csv", TUESDAY)
    for day in days:
        cli.json("aggregate", day, *MEASURES, "--save", day.with_suffix(".bsk"))
    first, second, _ = found = cli.json("aggregate", *days, *MEASURES)
    assert (first["rows"], first["revenue"], first["sum_id"]) == (4, 7.8, 2**64 + 2)
    assert (first["distinct_user"]["value"], first["top_user"][0]["count"]["value"]) == (3, 2)
    assert (first["max_day"], first["mean_price"]) == ("2025-02-13T00:00:00Z", 1.95)
    assert (second["count_price"], second["revenue"], second["quantiles_price"]) == (0, None, {})
    saved = [day.with_suffix(".bsk") for day in days]
    assert cli.json("merge", *saved) == found == cli.json("merge", *saved[::-1])
    assert len(cli.json("inspect", saved[0], "-k", 2)[0]["top_user"]) == 2

    for name in ("lines.csv", "lines.html"):
        assert cli("merge", *saved, "-o", tmp_path / name).code == 0
    with open(tmp_path / "lines.csv") as file:
        assert next(csv.DictReader(file))["distinct_user.value"] == "3"
    assert "top_user · 1" in (tmp_path / "lines.html").read_text()


def test_files_with_other_measures_stop_even_if_no_group_is_in_both(cli, write, tmp_path):
    one, two = tmp_path / "one.bsk", tmp_path / "two.bsk"
    cli.json("aggregate", write("a.csv", "k,x\na,1\n"), "--by=k", "--sum=s=x", "--save", one)
    cli.json("aggregate", write("b.csv", "k,y\nb,2\n"), "--by=k", "--sum=s=y", "--save", two)
    assert 'measure "s"; if its two columns are one, pass --rename y=x' in cli.error(
        "merge", one, two
    )
    assert cli.json("merge", one, two, "--rename=y=x", "--drop-key") == [{"rows": 2, "s": 3}]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--sum a=price --top a=user", "another measure has it"),
        ("--sum rows=price", '"rows"'),
        ("--by shop --sum shop=price", '"shop"'),
        ("--sum user", "line 3"),
        ("--sum price --type price=text", "leave that out"),
    ],
)
def test_a_clash_or_a_word_is_refused(cli, write, flags, cause):
    assert cause in cli.error("aggregate", write("day.csv", TUESDAY), *flags.split())


def test_stats_sums_exactly_through_keys_and_saved_files(cli, tmp_path):
    path, saved = tmp_path / "day.parquet", tmp_path / "day.bsk"
    long = [Decimal("12345678901234567.89"), Decimal("0.01"), Decimal("0.1")]
    columns = {"k": list("aab"), "n": [2**53 - 1, 2**53 - 2, 1], "x": [0.1, 0.2, 1.0], "d": long}
    pq.write_table(pa.table(columns), path)
    expected = [2**54 - 3, 0.3, "12345678901234567.9", 1, 1, 0.1]
    for flags in ((), ("--save", saved)):
        assert [line["sum"] for line in cli.json("stats", path, "--by=k", *flags)] == expected
    merged = cli.json("merge", saved, "--drop-key")
    assert [line["sum"] for line in merged] == [2**54 - 2, 1.3, 12345678901234568]


def test_a_profile_from_before_sums_gives_none_whatever_it_merges_with():
    old = Sketch.from_bytes((FIXTURES / "before-sums.bsk").read_bytes())
    new = TableProfile(figures="stats")
    new.update([{"x": 5, "y": 7}])
    new.merge(old)
    assert [(c.mean, c.sum) for c in new.copy().summary()] == [(3, None), (7, 7)]


@pytest.mark.slow
def test_every_day_has_the_same_columns_and_types(cli, write, tmp_path):
    flags = "--by=shop --sum=price --min=price --mean=price --distinct=price --top=price"
    flags += " --quantiles=price --quantile=0.5,1 --count"
    out, saved, schemas = tmp_path / "out.parquet", tmp_path / "day.bsk", []
    many = "".join(f"n,{n}.25\n" for n in range(20_000))
    for rows in (many, "n,5\n", "n,\n", ""):
        day = write("day.csv", f"shop,price\n{rows}")
        saved.unlink(missing_ok=True)  # an empty day may not replace one with rows
        for words in (("aggregate", day, *flags.split(), "--save", saved), ("merge", saved)):
            assert cli(*words, "-o", out).code == 0
            schemas.append(pq.read_schema(out))
    assert schemas == schemas[:1] * 8
    assert sum(name.startswith("quantiles") for name in schemas[0].names) == 8
    assert schemas[0].field("sum_price").type == pa.float64()
    assert cli("merge", saved, "-o", tmp_path / "out.csv").code == 0
    assert (tmp_path / "out.csv").read_text().strip().split(",") == schemas[0].names


def test_sums_keep_the_type_that_a_file_stores(cli, tmp_path):
    day, out = tmp_path / "day.parquet", tmp_path / "out.parquet"
    pq.write_table(pa.table({"d": [Decimal("19.99"), Decimal("0.01")], "n": [1, 2]}), day)
    assert cli("aggregate", day, "--sum=d=d", "--sum=n=n", "-o", out).code == 0
    assert pq.read_schema(out).types == [pa.int64(), pa.decimal128(38, 2), pa.int64()]
    assert pq.read_table(out).to_pylist() == [{"rows": 2, "d": 20, "n": 3}]


def test_default_names_follow_a_renamed_column(cli, write, tmp_path):
    saved = [tmp_path / f"{n}.bsk" for n in range(3)]
    for path, name in zip(saved, ("price", "Price", "amount"), strict=True):
        day = write("day.csv", f"{name}\n5\n")
        cli.json("aggregate", day, "--sum", name, "--count", "visits=", "--save", path)
    assert "pass --rename amount=price" in cli.error("merge", *saved)
    merged = cli.json("merge", *saved, "--rename", "amount=price")
    assert merged == [{"rows": 3, "visits": 3, "sum_price": 15}]
