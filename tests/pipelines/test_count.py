import pandas as pd

from .records import exact, holds


def test_rows_are_counted_or_the_values_of_a_column(cli, write):
    path = write(
        "visits.csv", "user,time\na,2024-01-01T00:10Z\n,2024-01-01T00:20Z\nb,2024-01-01T01:10Z\n"
    )
    assert cli.json("count", path) == [{"count": exact(3)}]
    assert cli.json("count", path, "-c", "user") == [{"column": "user", "count": exact(2)}]
    hours = cli.json("count", path, "--window", "1h", "--time-column", "time")
    assert [hour["count"] for hour in hours] == [exact(2), exact(1)]
    assert "one --column" in cli.error("count", path, "-c", "user", "-c", "time")


def test_no_input_counts_zero(cli, write):
    assert cli.json("count", write("empty.csv", "")) == [{"count": exact(0)}]


def test_a_split_run_repeats_and_the_seed_changes_it(cli, write):
    words = ["count", write("same.csv", "a\n" + "x\n" * 50_000), "--split-size", "8KB"]
    (first,) = cli.json(*words)
    assert holds(first["count"], 50_000)
    assert cli.json(*words) == [first] != cli.json(*words, "--seed", 1)


def test_the_flights_of_each_airline_are_within_bounds(cli, flights):
    truth = (
        pd.read_csv(flights, usecols=["carrier", "dep_time"]).groupby("carrier")["dep_time"].count()
    )
    records = cli.json("count", flights, "--column", "dep_time", "--by", "carrier")
    assert [record["key"] for record in records] == list(truth.index)
    assert all(holds(record["count"], truth[record["key"]]) for record in records)
