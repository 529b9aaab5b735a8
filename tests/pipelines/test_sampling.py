import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.stats import binomtest, chisquare

from tests.pipelines.records import exact, holds

LINES = [f"{n},u{n % 500},{n % 3}.0" for n in range(6_000)]


@pytest.fixture
def visits(write):
    return write("visits.csv", "\n".join(["n,user,w", *LINES, ""]))


def numbers(outcome):
    """The numbers of the rows written, which must be the input's own lines in its order."""
    assert outcome.code == 0, outcome.err
    header, *lines = outcome.out.splitlines()
    found = [int(line.partition(",")[0]) for line in lines]
    assert (header, lines) == ("n,user,w", [LINES[n] for n in sorted(set(found))])
    return np.array(found)


def test_a_sample_is_uniform_over_pieces_and_repeats_with_its_seed(cli, visits):
    words = ("sample", visits, "--size", 600, "--split-size", "8KB")
    first, again, other = (numbers(cli(*words, "--seed", seed)).tolist() for seed in (0, 0, 1))
    assert len(first) == 600
    assert first == again != other
    assert chisquare(np.bincount(np.array(first + other) // 500)).pvalue > 1e-3


def test_weights_set_the_chances(cli, visits):
    none, light, heavy = np.bincount(
        numbers(cli("sample", visits, "--size", 300, "--weight", "w")) % 3
    )
    assert (none, light + heavy) == (0, 300)
    assert binomtest(heavy, 300, 2 / 3).pvalue > 1e-3


def test_rows_without_a_weight_are_reported(cli, write):
    code, out, err = cli("sample", write("w.csv", "a,w\nx,1\ny,\n"), "--size", 5, "--weight", "w")
    assert (code, out) == (0, "a,w\nx,1\n")
    assert "null in 1 of the rows" in err


def test_a_fraction_keeps_whole_keys_or_single_rows(cli, visits):
    by_key = np.bincount(numbers(cli("sample", visits, "--fraction", "1/5", "--key", "user")) % 500)
    assert set(by_key) == {0, 12}
    assert binomtest(np.count_nonzero(by_key), 500, 0.2).pvalue > 1e-3
    by_row = numbers(cli("sample", visits, "--fraction", "0.2"))
    assert binomtest(len(by_row), 6_000, 0.2).pvalue > 1e-3
    assert len(set(by_row % 500)) > 400


def test_parquet_rows_keep_their_types(cli, tmp_path):
    table = pa.table({"n": pa.array(range(900), pa.int16()), "tags": [["a"], None, []] * 300})
    table = table.append_column("kind", pa.array(["x", "y", None] * 300))
    pq.write_table(table, tmp_path / "in.parquet", row_group_size=100)
    outcome = cli("sample", tmp_path / "in.parquet", "--size", 30, "-o", tmp_path / "out.parquet")
    assert outcome.code == 0, outcome.err
    written = pq.read_table(tmp_path / "out.parquet")
    assert len(written) == 30
    assert written == pq.read_table(tmp_path / "in.parquet").take(written["n"])


def test_repeats_agree_with_pandas_on_the_flights(cli, flights):
    table = pd.read_csv(flights, usecols=["tailnum", "dest"])
    truth = (table.dropna().value_counts() > 1).mean()
    words = ("repeats", flights, "--key", "tailnum", "--column", "dest")
    nulls = table["tailnum"].isna().sum()
    assert cli.json(*words) == [{"rows": len(table), "nulls": nulls, "fraction": exact(truth)}]
    (sampled,) = cli.json(*words, "--fraction", "1/10")
    assert holds(sampled["fraction"], truth)
    assert 0 < sampled["fraction"]["upper"] - sampled["fraction"]["lower"] < 0.15


def test_bad_usage_and_bad_weights_are_named(cli, visits, write):
    for words, cause in [
        ((), "one of --size"),
        (("--size", 1, "--fraction", "1/2"), "one of --size"),
        (("--fraction", "3/2"), "--fraction"),
        (("--fraction", "1/0"), "--fraction"),
        (("--size", 1, "--key", "user"), "--key goes with"),
        (("--fraction", "1/2", "--weight", "w"), "--weight goes with"),
        (("--size", "1e12"), "memory limit"),
    ]:
        assert cause in cli.error("sample", visits, *words)
    assert "--column" in cli.error("repeats", visits, "--key", "user")
    error = cli.error("sample", write("w.csv", "a,w\nx,1\ny,-2\n"), "--size", 1, "--weight", "w")
    assert "line 3" in error
    assert "negative" in error
