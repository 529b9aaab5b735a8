import numpy as np
import pytest

POSTS = """time,tag,likes
2024-01-01T12:00:00Z,a,1
2024-01-01T10:00:00Z,b,2
2024-01-01T11:30:00Z,a,4
2024-01-01T11:00:00Z,a,8
2024-01-01T11:45:00Z,c,
"""


def counts(cli, *words):
    return {record.get("key"): record["count"]["value"] for record in cli.json("recent", *words)}


def test_rows_keep_their_order_however_the_file_is_split(cli, write):
    bits = np.random.default_rng(0).random(20_000) < np.linspace(0, 1, 20_000)
    path = write("bits.csv", "bit\n" + "".join(f"{int(bit)}\n" for bit in bits))
    whole = cli.json("recent", path, "--last", 5000)
    assert whole == cli.json("recent", path, "--last", 5000, "--split-size", "4KB")
    count, truth = whole[0]["count"], bits[-5000:].sum()
    assert count["lower"] <= truth <= count["upper"]
    assert abs(count["value"] - truth) <= 0.01 * truth


def test_a_span_ends_at_the_last_time_in_the_whole_input(cli, write):
    span = (write("posts.csv", POSTS), "--last", "1h", "--time-column", "time")
    assert counts(cli, *span, "--by", "tag") == {"a": 2, "b": 0, "c": 1}
    assert counts(cli, *span, "--column", "likes") == {None: 5}


def test_items_are_counted_in_row_order_or_in_time_order(cli, write):
    words = (write("posts.csv", POSTS), "--last", 4, "--column", "tag", "--item", "b")
    assert counts(cli, *words) == {None: 1}
    assert counts(cli, *words, "--time-column", "time") == {None: 0}


@pytest.mark.parametrize(
    ("name", "text", "count"),
    [
        ("a.csv", "ok\ntrue\nFALSE\nTrue\n", 2),
        ("a.jsonl", '{"ok": true}\n{"ok": false}\n{"ok": null}\n', 1),
        ("a.csv", "ok\n", 0),
        ("a.csv", "", 0),
    ],
)
def test_booleans_are_bits_and_no_rows_count_as_zero(cli, write, name, text, count):
    assert counts(cli, write(name, text), "--last", 3) == {None: count}


@pytest.mark.parametrize("value", ["-1", "0.5", "yes"])
def test_a_bad_value_is_reported_with_its_place(cli, write, value):
    error = cli.error("recent", write("bits.csv", f"bit\n1\n0\n{value}\n1\n"), "--last", 2)
    assert all(part in error for part in ("bits.csv", "line 4", value, "not a bit"))


@pytest.mark.parametrize("time", ["noon", ""])
def test_an_unreadable_time_is_reported_with_its_place(cli, write, time):
    path = write("posts.csv", f"{POSTS}{time},a,1\n")
    error = cli.error("recent", path, "--last", "1h", "--time-column", "time")
    assert all(part in error for part in ("posts.csv", "line 7", '"time"'))


def test_missing_flags_are_named(cli, write):
    path = write("posts.csv", POSTS)
    assert "--last" in cli.error("recent", path)
    assert "--time-column" in cli.error("recent", path, "--last", "1h")
    assert "--column" in cli.error("recent", path, "--last", 5)
    assert "number of rows" in cli.error("recent", path, "--last", "soon")
