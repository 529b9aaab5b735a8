"""A column's type, times, lengths, histogram and notes."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import TableProfile

from .laws import merged_from_shards, sketch_of

DAY = dt.date(2024, 1, 31)
TYPED = {
    "integer": [1, None],
    "float": [1.0, 2.5],
    "decimal": [Decimal("1.50")],
    "boolean": [True],
    "text": ["a"],
    "binary": [b"a"],
    "date": [DAY],
    "timestamp": [dt.datetime(2024, 1, 31, 6)],
    "time": [dt.time(6)],
    "duration": [dt.timedelta(seconds=5)],
    "nested": [[1, 2]],
}


def details(values, **options):
    (found,) = sketch_of(TableProfile, values).details(**options)
    return found


@pytest.mark.parametrize("kind", TYPED)
def test_a_type_is_the_same_from_values_and_from_arrays(kind):
    assert details(TYPED[kind]).type == details(pa.array(TYPED[kind])).type == kind


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ([None, None], "all null"),
        (["a", "a", None], "constant"),
        (np.arange(50_000), "probably a key"),
        ([1, "a"], "mixed types"),
        (["2024-01-31", "soon", "never"], "mixed types"),
        (["01/02/2024", "03/04/2024"], "day and month are ambiguous"),
        ([*(f"2024-01-{day:02}" for day in range(1, 20)), "soon"], "some values are not times"),
    ],
)
def test_a_note_says_what_stands_out(values, note):
    assert details(values).notes == [note]


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"]
)
def test_dates_in_text_have_a_range_and_stay_text(spelling):
    days = [DAY + dt.timedelta(days=n) for n in range(40)]
    for values in (written := [day.strftime(spelling) for day in days], pa.array(written)):
        found = details(values)
        assert (found.type, found.earliest, found.latest) == ("text", days[0], days[-1])


def test_an_ambiguous_order_is_not_guessed():
    written = ["01/02/2024", "03/04/2024"]
    assert details(written).earliest is None
    assert details(written, day_first=True).earliest == dt.date(2024, 2, 1)
    assert details(written, day_first=False).earliest == dt.date(2024, 1, 2)


def test_lengths_count_characters():
    words = ["", "né", "日本語", None] * 30_000
    for values in (words[:4], pa.array(words), pa.array(words).dictionary_encode()):
        found = details(values)
        assert (found.empty, found.null_fraction) == (len(values) // 4, 0.25)
        assert (found.min_length, found.max_length, found.mean_length) == (0, 3, 5 / 3)


@pytest.mark.parametrize("seed", range(4))
def test_merged_bins_hold_their_true_counts(seed):
    numbers = np.round(np.random.default_rng(seed).standard_t(3, 150_000) * 10**seed, 1)
    (found,) = merged_from_shards(lambda: TableProfile(confidence=0.9999), numbers, seed).details()
    assert (found.zeros, found.negatives) == ((numbers == 0).sum(), (numbers < 0).sum())
    edges = [*(each.low for each in found.histogram), found.histogram[-1].high]
    truths = np.histogram(numbers, edges)[0]
    assert truths.sum() == len(numbers)
    for (_, _, count), truth in zip(found.histogram, truths, strict=True):
        assert count.lower <= truth <= count.upper


@pytest.mark.parametrize(
    ("texts", "ends"),
    [
        (["09:30:00", "23:59:59.5"], (dt.time(9, 30), dt.time(23, 59, 59, 500_000))),
        (["9:30 pm", "12:05am"], (dt.time(0, 5), dt.time(21, 30))),
        (["12:30", "03:16"], (None, None)),
        (["25:00:00", "10:20:30:40"], (None, None)),
    ],
)
def test_a_time_of_day_in_text_needs_seconds_or_a_half_of_the_day(texts, ends):
    for rows in ([{"t": text} for text in texts], pa.table({"t": texts})):
        profile = TableProfile()
        profile.update(rows)
        (found,) = TableProfile.from_bytes(profile.to_bytes()).details()
        assert (found.earliest, found.latest) == ends
