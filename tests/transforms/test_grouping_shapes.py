"""However keys and values are laid out, a group's answer is that of a sketch of its own rows."""

import collections
import datetime as dt
import gc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

from beamsketch import transforms as t
from beamsketch.columns.frame import Frame
from beamsketch.columns.group_numbers import GroupTable
from beamsketch.columns.layouts import as_batch
from beamsketch.columns.scattering import Runs, Scatter
from beamsketch.sketches import ExactSum
from beamsketch.sketches.grouped._rounded_sums import nearest_sums
from beamsketch.sketches.grouped.exact import GroupedRows
from beamsketch.sketches.numeric.sums import sum_of, totals_of
from beamsketch.transforms.combining import groups, parcels, pieces
from beamsketch.transforms.combining.grouper import Grouper

ROWS = 3000


def keys_of(shape, chance):
    numbers, nulls = chance.zipf(1.4, ROWS) % 20, chance.random(ROWS) < 0.02
    if shape == "sorted":
        return pa.array(np.arange(ROWS) // 170, mask=np.arange(ROWS) // 25 == 9)
    if shape == "coded":  # with entries that are unused, repeated and null
        entries = pa.array([None, *(f"shop-{n % 16}" for n in chance.permutation(30))])
        return pa.DictionaryArray.from_arrays(pa.array(numbers, pa.int32(), mask=nulls), entries)
    if shape == "coded runs":
        return pa.array(np.arange(ROWS) // 170 % 7, mask=nulls & (numbers == 2)).dictionary_encode()
    if shape == "far apart":
        return pa.array(np.array([-(2**63), 2**63 - 1, 0, 7])[numbers % 4], mask=nulls)
    if shape == "greatest":
        return pa.array(2**63 - 1 - numbers)
    if shape == "text":
        return pa.array(numbers, mask=nulls).cast(pa.string())
    return pa.array(numbers, mask=nulls if chance.random() < 0.5 else None)


def table_of(shape, seed):
    chance = np.random.default_rng(seed)
    words = pa.array(["x" * (n % 40) for n in chance.zipf(1.5, ROWS).tolist()])
    return pa.table(
        {
            "key": keys_of(shape, chance),
            "side": chance.integers(0, 2, ROWS),
            "user": pa.array(chance.integers(0, 900, ROWS), mask=chance.random(ROWS) < 0.1),
            "word": words.dictionary_encode() if seed % 2 else words,
            "paid": pa.array(chance.lognormal(3, 1, ROWS), mask=chance.random(ROWS) < 0.3),
        }
    )[5:]


def by_two_workers(fn, by, tables, fewest_rows, folder):
    sent = collections.defaultdict(list)
    for own in (tables[::2], tables[1::2]):
        grouper = Grouper(fn, by, 3, fewest_rows)
        for each in [*(each for table in own for each in grouper.add(table)), *grouper.finish()]:
            sent[each.partition].append(parcels.pack(each.contents, str(folder), each.partition))
    for partition in sent.values():
        held = groups.Groups(fn, by, fewest_rows)
        for contents in parcels.unpack(partition):
            for each in contents if isinstance(contents, list) else [contents]:
                (held.add_sketch if isinstance(contents, list) else held.add)(each)
        yield from (pair for batch in held.answers() for pair in batch)


@pytest.mark.parametrize("by", [("key",), ("key", "side")])
@pytest.mark.parametrize(
    "shape", ["integers", "far apart", "greatest", "text", "coded", "coded runs", "sorted"]
)
def test_each_group_answers_as_its_own_sketch(shape, by, tmp_path, monkeypatch):
    monkeypatch.setattr(parcels, "_LARGEST_IN_MEMORY", 1000)
    monkeypatch.setattr(pieces, "_MOST_DECODED_BYTES", 30_000)
    measures = {
        "rows": t.CountFn(),
        "users": t.CountDistinctFn(column="user", precision=9),
        "words": t.HeavyHittersFn(3, column="word"),
        "sum": t.SumFn(column="paid"),
        "mean": t.MeanFn(column="paid"),
        "most": t.MaxFn(column="paid"),
    }
    fn, tables = t.AggregateFn(measures), [table_of(shape, seed) for seed in range(3)]
    sketches = collections.defaultdict(fn.create_accumulator)
    for table in tables:
        rows = collections.defaultdict(list)
        for row, key in enumerate(zip(*(table[name].to_pylist() for name in by), strict=True)):
            rows[key].append(row)
        for key, own in rows.items():
            fn.add_input(sketches[key], table.take(own))
    expected = {key: fn.answer(sketch) for key, sketch in sketches.items()}
    for fewest_rows in (100, 10**6):
        found = list(by_two_workers(fn, by, tables, fewest_rows, tmp_path))
        assert len(found) == len(expected)
        assert dict(found) == expected


def test_quantiles_that_are_taken_in_bulk_keep_their_bounds(tmp_path, monkeypatch):
    monkeypatch.setattr(groups, "_BULK_ROWS", 1000)
    numbers = np.random.default_rng(0).permutation(40_000)
    table = pa.table({"key": numbers % 4, "value": numbers // 4})
    tables = [table[:15_000], table[15_000:39_000], table[39_000:]]
    fn = t.ProfileFn(["value"], figures="stats", quantiles=[0.5])
    found = dict(by_two_workers(fn, "key", tables, 5000, tmp_path))
    assert sorted(found) == [0, 1, 2, 3]
    for (column,) in found.values():
        assert (column.rows, column.min, column.max, column.sum) == (10_000, 0, 9999, 49_995_000)
        assert column.quantiles[0.5].lower <= 4999 <= column.quantiles[0.5].upper


@pytest.mark.parametrize(
    "values",
    [
        pa.array([1, None, -3], pa.int8()),
        pa.array([1, 2, 3], pa.uint16()),
        pa.array([True, None, False]),
        pa.array([dt.date(2024, 1, 1), None]),
        pa.array([Decimal("1.25"), None, Decimal(-(10**20))]),
        pa.array(["", None, "é" * 30, "ab"], pa.large_string()),
        pa.array([b"", b"\0" * 17], pa.binary_view()),
        pa.array(["", None]),
        pa.array([[1], None, []]),
        pa.nulls(1),
    ],
    ids=lambda values: str(values.type),
)
def test_scattering_is_a_stable_sort_by_group(values):
    chance, table, chunks, runs = np.random.default_rng(1), GroupTable(), [], []
    for sizes in (None, chance.integers(1, 5, 150)):
        runs.append(Runs(table.number(chance.integers(0, 9, 150, np.uint64))[0], sizes))
        rows = 150 if sizes is None else int(sizes.sum())
        objects = np.fromiter(values.to_pylist(), object)[chance.integers(0, len(values), rows + 3)]
        chunks.append(pa.array(objects.tolist(), values.type)[3:])
    numbers = np.concatenate([runs[0].numbers, np.repeat(*runs[1])])
    sizes = np.bincount(numbers)
    scatter = Scatter(runs, np.arange(9), sizes.cumsum() - sizes, len(numbers))
    (found := scatter.column(chunks)).validate(full=True)
    joined = pa.chunked_array(chunks).to_pylist()
    assert found.to_pylist() == [joined[row] for row in numbers.argsort(kind="stable")]


@pytest.mark.parametrize("kind", ["measured", "cents", "mills", "whole", "wide", "cancelling"])
def test_rounded_sums_and_means_are_those_of_the_exact_totals(kind):
    chance = np.random.default_rng(len(kind))
    bounds = np.concatenate([[0], chance.integers(1, 12, 400).cumsum()])
    rows = int(bounds[-1])
    sizes = chance.normal(size=rows) * 10.0 ** chance.integers(-3, 17, 400).repeat(np.diff(bounds))
    numbers = {
        "measured": chance.lognormal(3, 1, rows),
        "cents": sizes.round(2),
        "mills": sizes.round(3),
        "whole": sizes.round(),
        "wide": sizes * 10.0 ** chance.choice([0, 0, 0, 0, -20, -300, 290], rows),
        "cancelling": chance.choice([0.1, 0.2, -0.3, 1e15, -1e15, 1 / 3, 0.5, -0.0], rows),
    }[kind]
    column = GroupedRows(Frame([{"n": numbers}]), bounds).column("n")
    sums, means = column.sums(sum_of).to_list(), column.means().tolist()
    for group, own in enumerate(np.split(numbers, bounds[1:-1])):
        (total := ExactSum()).update(own)
        (mean := ExactSum(mean=True)).update(own)
        assert means[group] == mean.answer()
        assert sums[group] == total.answer()
    if kind == "measured":
        assert np.isnan(nearest_sums(numbers, bounds, False)).mean() < 0.01


@pytest.mark.parametrize("doublings", [1, 45, 110, 1060])
def test_a_long_run_of_measured_numbers_adds_up_exactly(doublings):
    chance = np.random.default_rng(doublings)
    numbers = chance.normal(size=2000) * 2.0 ** (30 - chance.integers(0, doublings, 2000))
    numbers[::9] = numbers[::9].round(3)

    def exact(number):
        printed = Decimal(repr(number)).normalize().as_tuple()
        is_short = len(printed.digits) <= 15 and printed.exponent >= -22
        return Fraction(repr(number) if is_short else number)

    ((numerator, denominator, _),) = totals_of(as_batch(numbers))
    assert Fraction(numerator, denominator) == sum(map(exact, numbers.tolist()))


def test_answered_rows_are_freed_without_the_collector(tmp_path):
    fn, tables = t.AggregateFn({"sum": t.SumFn(column="paid")}), [table_of("integers", 0)]
    gc.collect()
    before = pa.total_allocated_bytes()
    gc.disable()
    try:
        assert len(list(by_two_workers(fn, "key", tables, 10**6, tmp_path))) >= 20
        assert pa.total_allocated_bytes() == before
    finally:
        gc.enable()
