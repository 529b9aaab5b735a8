"""Records written from columns are those that each group's own sketch gives."""

import datetime as dt
import json
import random

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamsketch.columns.value_column import Values
from beamsketch.pipelines.output.flat import flattened
from beamsketch.pipelines.output.json_columns import json_of
from beamsketch.pipelines.output.ranked import RANKS, in_order, json_chunks, ranks_of
from beamsketch.sketches import Estimate, HeavyHitter, to_plain
from beamsketch.sketches.core.result_columns import Lists

ROWS = 600


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    chance = np.random.default_rng(0)

    def some(values):
        return pa.array([[*values, None][n] for n in chance.integers(0, len(values) + 1, ROWS)])

    table = {
        "shop": some(["b", 'a"\\', "é", "", "\x1b"]),
        "till": some([-3, 2**40, *range(30)]),
        "day": some([dt.date(2024, 5, day) for day in (1, 17)]),
        "at": some([dt.datetime(2024, 5, 17, hour) for hour in range(3)]),
        "price": some([0.25, 3.0, 1e-7, 2e12, 2.0**60]),
    }
    path = tmp_path_factory.mktemp("many") / "events.parquet"
    pq.write_table(pa.table(table), path)
    return path


@pytest.mark.parametrize(
    "words",
    [
        "profile --by till",
        "profile --by shop --by day --window 1h --time-column at --on-bad-rows skip",
        "stats --by price --by shop",
        "distinct --window 1h --time-column at",
        "top --by shop -k 2",
        "top --by till -c shop --weight price --threshold 0.3",
        "moment --by day --by till -c shop --order 3",
        "frequency --by till -c shop --item b --item x",
    ],
)
@pytest.mark.slow
def test_the_output_is_the_same_as_through_sketches(cli, events, tmp_path, words):
    command, *flags = words.split()
    for form in ([], ["--json"]):
        in_columns = cli(command, events, *flags, *form)
        assert in_columns == cli(command, events, *flags, *form, "--save", tmp_path / "saved")
        assert (in_columns.code, in_columns.out.count("\n") > 5) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "profile --by shop --window 1h --time-column at",
        "stats --by price --by shop",
        "top --by till -c shop --threshold 0.4",
        "top --by shop --by day",
    ],
)
def test_flat_files_are_the_same_as_through_sketches(cli, events, tmp_path, words):
    command, *flags = words.split()
    for name in ("out.csv", "out.parquet"):
        asked = command, events, *flags, "--output", (path := tmp_path / name)
        assert cli(*asked).code == 0
        from_columns = path.read_bytes()
        assert cli(*asked, "--save", tmp_path / "saved").code == 0
        assert from_columns == path.read_bytes()


def test_keys_of_mixed_types_come_in_order(cli, write):
    keys = [-1, 2.5, 10, True, "010", "a", None]
    path = write("a.jsonl", "".join(json.dumps({"k": key, "v": 1}) + "\n" for key in keys[::-1]))
    assert [record["key"] for record in cli.json("distinct", path, "--by", "k")] == keys


@pytest.mark.slow
@given(
    st.lists(st.floats(), min_size=1)
    | st.lists(st.text() | st.none(), min_size=1)
    | st.lists(st.integers() | st.dates() | st.booleans() | st.binary(), min_size=1)
)
def test_json_from_columns_is_what_python_writes(values):
    column = Values.of(values)
    expected = [json.dumps(to_plain({"v": value})) for value in column.to_list()]
    assert json_of({"v": column}, len(values)).cast(pa.string()).to_pylist() == expected
    if type(values[0]) is float:
        expected = [json.dumps(to_plain(value + 0.0)) for value in values]
        assert (
            json_of(np.array(values) + 0.0, len(values)).cast(pa.string()).to_pylist() == expected
        )


def test_several_measures_are_written_alike_from_columns_and_from_objects():
    def measures(count, top):
        return {"rows": count, "users": (each := exact(count)), "delay": {0.5: each}, "pages": top}

    def exact(count):
        return Estimate(count, count, count, 1.0)

    top = Lists(np.array([0, 1, 1]), HeavyHitter(Values.of(["=a"]), exact(np.array([7]))))
    between = measures(2, [HeavyHitter(5, exact(2))])
    mixed = [measures(np.array([3, 1]), top) | {RANKS: np.array([2, 0])}, between | {RANKS: 1}]
    expected = [measures(1, []), between, measures(3, [HeavyHitter("=a", exact(7))])]
    assert in_order(mixed) == expected
    lines = b"".join(json_chunks(mixed)).decode().splitlines()
    assert lines == [json.dumps(to_plain(record)) for record in expected]
    table = flattened(mixed, (), None)
    assert (table, table["delay.0.5.upper"]) == (flattened(expected, (), None), [1, 2, 3])


def test_saved_stats_keep_a_group_of_words_and_leave_out_a_column_of_them(cli, write, tmp_path):
    path = write("a.jsonl", '{"k": "a", "v": 1, "w": "x"}\n{"k": "b", "v": "x", "w": "x"}\n')
    found = cli.json("stats", path, "--by", "k", "--save", tmp_path / "saved")
    assert [(record["key"], record["column"]) for record in found] == [("a", "v"), ("b", "v")]
    assert cli.json("merge", tmp_path / "saved") == found


@pytest.mark.parametrize(("shared", "longest"), [("", 12), ("é-shop/", 12), ("shop", 4)])
def test_keys_of_text_are_ranked_by_all_their_bytes(shared, longest):
    chance = random.Random(3)
    endings = (chance.choices("\0aé", k=chance.randrange(longest)) for _ in range(600))
    texts = [shared + "".join(ending) for ending in endings]
    keys = [(chance.choice([*texts[:40], None]), text) for text in dict.fromkeys(texts)]
    ranks = ranks_of([Values.of(column) for column in zip(*keys, strict=True)], len(keys))
    expected = sorted(keys, key=lambda key: (key[0] is None, key[0] or "", key[1]))
    assert [keys[at] for at in ranks.argsort()] == expected
