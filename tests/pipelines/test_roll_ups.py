"""`merge` takes saved windows to coarser ones, and counts no row twice."""

import os
import shutil

import pytest

from beamsketch.sketches import Sketch

DAILY = ("-c", "user", "--window", "1d", "--time-column", "at")


def visits(*rows):
    return "at,user,shop\n" + "".join(f"2024-05-{row}\n" for row in rows)


@pytest.fixture
def save(cli, write, tmp_path):
    def save(name, text, *words, command="distinct"):
        path = write(f"{name}.csv", text) if text else tmp_path / f"{name}.csv"
        saved = tmp_path / "saved" / f"{len(list(tmp_path.glob('saved/*')))}-{name}.bsk"
        cli.json(command, path, *(words or DAILY), "--save", saved)
        return saved

    return save


def figures(cli, *words):
    found = cli.json("merge", *words)
    return [(each["rows"], each["distinct"]["value"]) for each in found]


def test_hours_make_days_and_the_flags_reach_the_library(cli, save):
    rows = "01 07:15,ann,a", "01 23:30,ann,b", "01 23:40,bob,a", "02 10:00,cy,a", "02 11:00,di,b"
    hours = save("hours", visits(*rows), "-cuser", "--window=1h", "--time-column=at", "--by=shop")
    assert figures(cli, hours, "--window", "1d", "--drop-key") == [(3, 2), (2, 2)]
    berlin = "--window=1d", "--time-zone=Europe/Berlin", "--by=SHOP", "--where=shop = 'a'"
    (day,) = cli.json("merge", hours, *berlin, "--from=2024-05-02", "--to=2024-05-03")
    assert (day["key"], day["rows"]) == ("a", 2)
    assert day["window"]["start"] == "2024-05-02T00:00:00+02:00"
    assert "did you mean" in cli.error("merge", hours, "--by", "shops")
    assert "did you mean" in cli.error("merge", hours, "--where", "shops = 'a'")


def test_a_day_counts_once_under_any_name_and_in_a_running_total(cli, save, tmp_path):
    first = save("first", visits("01,ann,a", "01,bob,a"))
    second = save("second", visits("01,cy,a", "02,ann,a", "02,di,a"))  # with a late row
    save("first", None)
    shutil.copy(first, first.with_name("copy.bsk"))
    os.symlink(second, first.with_name("link.bsk"))
    assert figures(cli, first.parent, first) == [(3, 3), (2, 2)]
    total = tmp_path / "totals" / "all.bsk"
    cli.json("merge", first, "--drop-window", "--save", total)
    for _ in range(2):
        assert figures(cli, total, second, "--drop-window", "--save", total) == [(5, 4)]
    assert figures(cli, total, first.parent, "--window", "1mo") == [(5, 4)]


def test_a_corrected_day_stops_and_both_remedies_work(cli, save):
    first = save("day", visits("01,ann,a", "01,bob,a"))
    corrected = save("day", visits("01,cy,a"))
    assert "two versions of one input" in cli.error("merge", first, corrected)
    assert figures(cli, corrected) == [(1, 1)]
    assert figures(cli, first, corrected, "--disjoint") == [(3, 3)]


@pytest.mark.slow
def test_one_input_merges_only_under_filters_that_exclude_each_other(cli, save):
    text = visits("01,ann,a", "01,bob,b", "01,cy,b")
    a = save("day", text, *DAILY, "--where", "shop = 'a'")
    b, named = (save("day", None, *DAILY, "--where", each) for each in ("shop = 'b'", "user < 'c'"))
    assert figures(cli, a, b) == [(3, 3)]
    assert "different options or filters" in cli.error("merge", a, named)


@pytest.mark.slow
def test_a_missing_night_makes_its_week_partial(cli, save):
    nights = [save(f"night{day}", visits(f"{day:02},ann,a")) for day in (6, 8)]
    assert "no file covers 2024-05-07 up to 2024-05-08" in cli("merge", *nights, "--window=1w").err
    assert [each.get("partial") for each in cli.json("merge", *nights, "--window=1w")] == [True]
    assert cli.json("merge", *nights, save("undated", visits()), "--window=1w")[0]["partial"]
    quiet = save("2024-05-07", visits())
    assert "no file covers 2024-05-07" not in cli("merge", *nights, quiet, "--window=1w").err


def test_a_saved_file_names_no_path(save, tmp_path):
    saved = Sketch.from_bytes(save("secret-name", visits("01,ann,a")).read_bytes())
    assert "secret" not in repr(saved.provenance)
    assert tmp_path.name not in repr(saved.provenance)
