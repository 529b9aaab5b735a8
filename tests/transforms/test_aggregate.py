"""``Aggregate`` agrees with each measure alone and with DuckDB, however rows come and are kept."""

import datetime as dt
import math
import random
from decimal import Decimal
from fractions import Fraction

import apache_beam as beam
import duckdb
import pyarrow as pa
import pytest
from apache_beam.transforms import window

from beamsketch import transforms as t
from beamsketch.sketches import ExactSum, Extreme, MergeError, Sketch
from tests.sketches.specimens import Total
from tests.transforms.running import run

_RANDOM = random.Random(5)
ROWS = [
    {
        "shop": f"s{int(_RANDOM.paretovariate(0.7)) % 40}",
        "user": _RANDOM.randrange(50),
        "page": _RANDOM.choice(["home", "home", "cart", "help", None]),
        "price": _RANDOM.choice([None, Decimal(_RANDOM.randrange(-999, 10**18)) / 100]),
        "id": 2**63 - 1 - _RANDOM.randrange(1000),
        "took": _RANDOM.choice([None, _RANDOM.randrange(10_000) / 100]),
        "day": dt.date(2025, 1, 1) + dt.timedelta(_RANDOM.randrange(300)),
    }
    for _ in range(400)
]
TABLE = pa.Table.from_pylist(ROWS)
EXACT = {
    "count(*)": t.CountFn(),
    "count(page)": t.CountFn(column="page"),
    "sum(price)": t.SumFn(column="price"),
    "sum(id)": ("id", sum),
    "sum(took::decimal(9, 2))::double": t.SumFn(column="took"),
    "min(id)": t.MinFn(column="id"),
    "max(price)": t.MaxFn(column="price"),
    "max(day)": t.MaxFn(column="day"),
    "min(page)": t.MinFn(column="page"),
    "sum(user)": ("user", Total),
    "avg(user)": t.MeanFn(column="user"),
    "avg(user * 1)": ("user", beam.combiners.MeanCombineFn()),
}
SKETCHED = {
    "users": t.CountDistinctFn(column="user"),
    "pairs": t.CountDistinctFn(column=["user", "page"], method="minhash"),
    "took": t.QuantilesFn([0.5, 0.999], column="took"),
    "pages": t.HeavyHittersFn(2, column="page", weight="user"),
    "profile": t.ProfileFn(["user", "page"], figures=["distinct", "top"]),
}
FORMS = {
    "dicts": ROWS,
    "tables": [TABLE[:100], TABLE[100:]],
    "mixed": [TABLE[:100], *(beam.Row(**row) for row in ROWS[100:])],
}


def alone(measures, rows):
    return {name: fn.apply(rows) for name, fn in measures.items()}


def of_shop(shop):
    return [row for row in ROWS if row["shop"] == shop]


@pytest.fixture(scope="module")
def expected():
    query = f"select shop, {', '.join(EXACT)} from visits group by shop"
    found = duckdb.from_arrow(TABLE).query("visits", query).fetchall()
    return {
        shop: dict(zip(EXACT, figures, strict=True)) | alone(SKETCHED, of_shop(shop))
        for shop, *figures in found
    }


@pytest.mark.slow
@pytest.mark.parametrize(("form", "fanout"), [*((form, None) for form in FORMS), ("mixed", 2)])
def test_each_measure_agrees_with_duckdb_or_with_itself_alone(expected, form, fanout):
    found = run(FORMS[form], t.Aggregate.PerKey(EXACT | SKETCHED, by="shop", fanout=fanout))
    assert dict(found) == expected


def test_measures_read_bare_values_through_their_own_functions():
    measures = {
        "n": beam.combiners.CountCombineFn(),
        "sum": t.SumFn(),
        "odd": t.SumFn(key=lambda n: n % 2),
        "best": beam.combiners.TopCombineFn(2),
    }
    found = run([(n % 2, n) for n in range(6)], t.Aggregate.PerKey(measures))
    assert dict(found) == {
        0: {"n": 3, "sum": 6, "odd": 0, "best": [4, 2]},
        1: {"n": 3, "sum": 9, "odd": 3, "best": [5, 3]},
    }
    assert run([], t.Aggregate.Globally(measures)) == [
        {"n": 0, "sum": None, "odd": None, "best": []}
    ]


@pytest.mark.parametrize(
    ("windows", "totals"),
    [(window.SlidingWindows(20, 10), [3, 3, 50, 50]), (window.Sessions(5), [3, 50])],
)
def test_each_window_has_its_row(windows, totals):
    measures = {"sum": t.SumFn(column="at"), "mean": ("at", beam.combiners.MeanCombineFn())}
    steps = (
        beam.Map(lambda row: window.TimestampedValue(row, row["at"]))
        | beam.WindowInto(windows)
        | t.Aggregate.PerKey(measures, by="shop")
    )
    found = run([{"shop": "a", "at": at} for at in (1, 2, 50)], steps)
    assert sorted(row["sum"] for _, row in found) == totals
    assert {row["mean"] for _, row in found} == {1.5, 50}


def test_stored_days_merge_into_the_row_of_all(expected):
    measures = {name: fn for name, fn in (EXACT | SKETCHED).items() if name != "avg(user * 1)"}
    store = t.Aggregate.PerKey(measures, by="shop").with_sketches()
    days = [*run([TABLE[:150]], store), *run(ROWS[150:], store)]
    found = dict(run(days, t.MergeSketches.PerKey() | t.ExtractResult.PerKey()))
    assert found == {shop: {n: row[n] for n in measures} for shop, row in expected.items()}


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"most": t.MaxFn(), "n": t.CountFn()}, 'only one sketch has the measure "n"'),
        ({"most": t.MinFn()}, 'measure "most", .*greatest'),
        ({"most": t.MaxFn(key=str)}, 'measure "most", .*no order'),
    ],
)
def test_days_with_different_measures_stop_with_the_name(other, cause):
    days = [
        t.AggregateFn(each, output="sketch").apply([1]) for each in ({"most": t.MaxFn()}, other)
    ]
    with pytest.raises(MergeError, match=cause):
        t.MergeSketchesFn().apply(days)


def test_a_beam_combiner_is_never_stored():
    with pytest.raises(ValueError, match=r'"m" cannot be stored.*CustomSketch'):
        t.Aggregate.Globally({"m": ("x", beam.combiners.MeanCombineFn())}).with_sketches()


def test_the_result_is_one_flat_row_and_bad_rows_are_set_apart():
    measures = {
        "visits": t.CountFn(),
        "users": t.CountDistinctFn(column="user"),
        "ids": t.SumFn(column="user"),
        "took": t.QuantilesFn([0.5], column="took"),
        "top": t.HeavyHittersFn(1, column="user"),
    }
    aggregate = t.Aggregate.PerKey(measures, by="shop")
    rows = [beam.Row(shop="a", user=2**60 + 1, took=math.nan)] * 2
    typed = beam.Select(
        shop=lambda r: str(r.shop), user=lambda r: int(r.user), took=lambda r: r.took
    )
    [row], [plain] = (run(rows, typed | aggregate | flatten()) for flatten in (t.ToRows, t.ToDicts))
    assert list(row._asdict()) == list(plain)
    assert (row.shop, row.visits, row.ids, row.took_p50_value) == ("a", 2, 2**61 + 2, None)
    assert (repr(row.users_value), row.top[0].item, plain["top"][0]["value"]) == ("1", 2**60 + 1, 2)

    dicts = [row._asdict() for row in rows]
    with pytest.raises(Exception, match=r'ToRows\(result=\{"ids": str\}\)'):
        run(dicts, aggregate | t.ToRows())
    assert run(dicts, aggregate | t.ToRows(result={"ids": str}))[0].ids == str(2**61 + 2)

    good = beam.ptransform_fn(lambda rows: (rows | aggregate.with_exception_handling())[0])
    [(_, found)] = run([*dicts, {"shop": "a", "user": "x"}], good())
    assert found["visits"] == 2


def _as_written(number):
    short = isinstance(number, float) and float(f"{number:.15g}") == number and abs(number) < 1e13
    return Fraction(repr(number)) if short and abs(number) > 1e-7 else Fraction(number)


@pytest.mark.parametrize(
    ("draw", "kind", "rounds"),
    [
        (lambda r: r.randrange(-(2**63), 2**63), pa.int64(), False),
        (lambda r: r.randrange(2**64), pa.uint64(), False),
        (lambda r: Decimal(r.randrange(-(10**27), 10**27)) / 1000, pa.decimal128(38, 3), False),
        (lambda r: Decimal(r.randrange(10**6)) / 10**12, pa.decimal128(18, 12), False),
        (lambda r: r.randrange(10**15) / 100, pa.float64(), False),
        (lambda r: r.gauss() * 10.0 ** r.randrange(-320, 300), pa.float64(), True),
        (lambda r: r.gauss(), pa.float64(), True),
        (lambda r: r.choice([2**200 + 1, -(2**200), 2**70, 0.25, Decimal("0.1")]), None, False),
    ],
)
def test_sums_and_extremes_are_exact_in_any_order(draw, kind, rounds):
    generator = random.Random(1)
    numbers = [draw(generator) for _ in range(200)]
    truth = sum(map(_as_written, numbers))
    for make, answer in (
        (ExactSum, float(truth) if rounds else truth),
        (Extreme, min(numbers)),
        (lambda: Extreme(greatest=True), max(numbers)),
    ):
        single, merged = make(), make()
        for number in numbers:
            single.add(number)
        for start in (150, 0, 100, 50):
            some = numbers[start : start + 50]
            (part := make()).update(some if kind is None else pa.array(some, kind))
            merged.merge(Sketch.from_bytes(part.to_bytes()))
        assert single.answer() == merged.answer() == answer
        assert single == merged
