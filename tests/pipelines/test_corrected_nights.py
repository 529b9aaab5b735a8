"""`merge` tells a corrected or padded night from another server's, and asks what was saved."""

import random

import pytest

from beamsketch.sketches import MergeError, Rollup, SavedSketches
from beamsketch.sketches.tables.readings.reading import Reading
from beamsketch.sources import open_dataset, origins_of
from beamsketch.sources.datasets.first_rows import with_digits

from ..sketches.test_rollup_periods import day, rows_of, saved


def events(seed, amount=0, step=None):
    chance = random.Random(seed)
    seconds = range(0, 60 * step, step) if step else sorted(chance.sample(range(86_400), 60))
    return "at,user,amount\n" + "".join(
        f"2024-05-06 {at // 3600:02}:{at // 60 % 60:02}:{at % 60:02},"
        f"{chance.randrange(99)},{amount}\n"
        for at in seconds
    )


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("other.csv", events(1, amount=5), "have the same times"),
        ("web1/day_v2.csv", events(2), "named like two versions"),
        ("web1/fixed/day.csv", events(2), "named like two versions"),
        ("web1/day_2.csv", events(2), None),
        ("web2/day.csv", events(2), None),
        ("web2/day_fixed.csv", events(2), None),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_correction_stops_and_another_server_is_added(write, name, text, reason):
    paths = write("web1/day.csv", events(1)), write(name, text)
    origins = [origins_of(open_dataset(path), time_column="at") for path in paths]
    files = [(f"run{n}", saved(day(0, [n]), inputs=each)) for n, each in enumerate(origins)]
    if reason:
        with pytest.raises(MergeError, match=reason):
            rows_of(files)
    assert rows_of(files, disjoint=bool(reason)) == [2]


def test_times_on_a_schedule_say_nothing_of_the_events(write):
    (origin,) = origins_of(open_dataset(write("a.csv", events(1, step=60))), time_column="at")
    assert not origin.events


@pytest.mark.parametrize(
    ("first", "second", "stops"),
    [
        ("7 8 120", "007 008 120", True),
        ("007 008", "00007 00009", True),
        ("7.0 1200.0", "0007 guest 0 0008 0009", True),
        ("01234 90210", "10001 90210", False),
        ("998 099", "1000 1001", False),
        ("7 8", "7 007", False),
        ("7 8", "007 bond james", False),
    ],
)
def test_ids_that_only_some_files_pad_are_refused(write, first, second, stops):
    files = []
    for number, ids in enumerate((first, second)):
        path = write(f"{number}.csv", "user,n\n" + "".join(f"{id},1\n" for id in ids.split()))
        file = saved(day(number), inputs=[number])
        file.record(with_digits({"user": Reading("number")}, open_dataset(path)))
        files.append((path.name, file))
    if stops:
        with pytest.raises(MergeError, match='pads column "user"'):
            Rollup().merge(files)
    else:
        assert isinstance(Rollup().merge(files), SavedSketches)


def test_both_remedies_for_a_padded_night_work(cli, write, tmp_path):
    def night(name, text, *words):
        path = write(f"{name}.csv", text)
        cli.json("distinct", path, *words, "--save", tmp_path / "days" / f"{name}.bsk")

    night("plain", "user\n7\n8\n")
    night("padded", "user\n007\n009\n")
    assert "--type user=number" in cli.error("merge", tmp_path / "days")
    for kind, users in (("number", 3), ("mixed", 4)):
        night("padded", "user\n007\n009\n", f"--type=user={kind}")
        assert cli.json("merge", tmp_path / "days")[0]["distinct"]["value"] == users


def test_merge_shows_the_quantiles_that_were_asked_and_marks_an_unfinished_window(cli, write):
    path = write("day.csv", events(1))
    file, daily = path.with_suffix(".bsk"), ("--window=1d", "--time-column=at")
    direct = cli("stats", path, "-cuser", "--quantile=0.5,0.999", *daily, "--save", file).out
    assert "p99.9" in direct
    assert cli("merge", file).out == direct
    assert cli.json("merge", file, "--window=1q")[0]["partial"]
