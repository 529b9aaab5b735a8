import pandas as pd
import pyarrow as pa
import pytest

from beamsketch.sketches import KLL, HyperLogLog, MisraGries, RunningMoments, TableProfile

from .laws import laws, sketch_of, skewed

TestLaws = laws(lambda: TableProfile(error=0.1, k=3), ask=TableProfile.summary, unlike=TableProfile)
TestLaws.smallest_bytes = 400  # five sketches and their parameters

ROWS = [{"user": "a", "spent": 1.5}, {"user": "b", "spent": None}, {"user": "a", "spent": 4}]


def test_figures_are_those_of_the_separate_sketches():
    numbers = skewed(50_000)
    (column,) = sketch_of(TableProfile, pa.table({"n": numbers})).summary()
    assert column.distinct == sketch_of(HyperLogLog, numbers).estimate()
    assert column.top == sketch_of(MisraGries, numbers).top(10)
    assert column.variance == sketch_of(RunningMoments, numbers).variance
    assert column.quantiles == sketch_of(KLL, numbers).quantiles()


def test_tables_frames_and_rows_give_the_same_profile():
    table = pa.Table.from_pylist(ROWS)
    sources = [table, table.to_batches()[0], pd.DataFrame(ROWS)]
    assert [sketch_of(TableProfile, source) for source in sources] == [
        sketch_of(TableProfile, ROWS)
    ] * 3


def test_a_column_missing_from_a_row_is_null_there():
    sketch = sketch_of(TableProfile, [{"a": 1}])
    sketch.merge(sketch_of(TableProfile, [{"b": 1}, {"b": 2}]))
    assert [column[:3] for column in sketch.summary()] == [("a", 3, 2), ("b", 3, 1)]


def test_text_among_numbers_is_counted_but_left_out_of_the_mean():
    (column,) = sketch_of(TableProfile, [1, "n/a", 3, None]).summary()
    assert (column.nulls, column.distinct.value, column.mean, column.non_numeric) == (1, 3, 2, 1)


def test_only_the_figures_asked_for_are_kept():
    user, spent = sketch_of(lambda: TableProfile(figures="distinct"), ROWS).summary()
    assert (user.distinct.value, user.top, spent.mean) == (2, None, None)


def test_an_unknown_column_is_named_with_the_likely_one():
    with pytest.raises(ValueError, match='"usr" is not in the table; did you mean "user"'):
        TableProfile(columns=["usr"]).update(pa.Table.from_pylist(ROWS))
