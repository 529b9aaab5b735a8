"""A roll-up refuses runs whose filters chose different rows, and an old total beside a part."""

import pytest

from beamsketch.sketches import MergeError, Rollup, SavedSketches
from beamsketch.sketches.tables.provenance.origin import Origin

from .test_rollup_periods import day, rows_of, saved

DE, FR = "country = 'DE'", "country = 'FR'"


def runs(*filtered, span="1d"):
    """A file for each (day, filter), each from an input of its own."""
    origins = (Origin(n, n, filters=(w,) if w else ()) for n, (_, w) in enumerate(filtered))
    return [
        (f"run{n}", saved(day(at, [n]), span, inputs=[origin]))
        for n, ((at, _), origin) in enumerate(zip(filtered, origins, strict=True))
    ]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("paid AND at >= '2024-05-06' AND at < '2024-05-07'", "PAID"),
        ("year = 2024 AND month = 5 AND day = 6", "year = 2024 AND month = 5 AND day = 7"),
        ("part = 20240506", "part = 20240507"),
        ("sent >= 1714953600 AND n > 1", "sent >= 1715040000 AND n > 1"),
        ("vip OR date(seen) = '2024-05-06'", "vip OR date(seen) = '2024-05-07'"),
        ("id > 100 AND id <= 200", "id > 200 AND id <= 300"),
        ("country IN ('DE', 'FR')", f"{FR} OR {DE}"),
        ("paid", "paid = true"),
    ],
)
def test_days_whose_filters_differ_only_in_times_or_spelling_merge(first, second):
    assert rows_of(runs((0, first), (1, second)), drop_window=True) == [2]


@pytest.mark.parametrize(
    ("first", "second"),
    [("paid", None), ("amount > 5", "amount > 50"), (DE, FR), ("plan = 1", "plan = 2")],
)
def test_a_filter_that_changed_from_one_day_to_the_next_is_refused(first, second):
    files = runs((0, first), (1, second))
    with pytest.raises(MergeError, match="different filters"):
        rows_of(files)
    assert rows_of(files, start="2024-05-07") == [1]
    total = Rollup(allow_mixed_filters=True).merge(files)
    tonight = saved(day(2), inputs=[Origin(9, 9, filters=(second,) if second else ())])
    assert rows_of([("total", total), ("tonight", tonight)], drop_window=True) == [4]


@pytest.mark.parametrize("span", ["1d", None])
def test_disjoint_parts_of_one_whole_merge(span):
    for parts in ((DE, FR), (DE, "country <> 'DE'"), ("a AND b", "NOT (a AND b)")):
        files = runs(*((at, part) for at in (0, 1) for part in parts), span=span)
        assert sum(rows_of(files)) == 4
    for parts in ((f"paid AND {DE}", FR), (DE, None), (f"{DE} AND n > 5", f"{FR} AND n > 9")):
        with pytest.raises(MergeError, match="different filters"):
            rows_of(runs(*((0, part) for part in parts), span=span))


def test_a_part_that_lacks_a_day_matters_only_if_it_is_asked_for():
    files = runs((0, "shop = 'a'"), (0, "shop = 'b'"), (1, "shop = 'a'"))
    with pytest.raises(MergeError, match="no file for that time has the filter of run1"):
        rows_of(files)
    assert rows_of(files, where="shop = 'a'") == [2, 1]


def test_an_unrecorded_total_is_refused_beside_one_of_its_parts():
    total = "total", saved(day(0, range(60)), None)

    def part(users):
        return "part", SavedSketches.holding(saved(day(0, users), None).entries, by=("shop",))

    with pytest.raises(MergeError, match="already has every value of part"):
        rows_of([total, part(range(30))])
    assert rows_of([total, part(range(30))], disjoint=True) == [90]
    assert rows_of([total, part(range(31, 61))]) == [90]
