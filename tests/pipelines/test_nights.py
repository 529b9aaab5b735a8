"""A nightly job's files: empty nights, reruns, corrections and changed filters."""

import pytest

HEAD = "at,user,paid\n"


def rows(*days, users="ab"):
    return "".join(f"2024-05-{day:02} 10:00,{user},true\n" for day in days for user in users)


@pytest.fixture
def night(cli, write, tmp_path):
    def night(day, text, *words, source=None, after=None, where="paid AND ", dates=True):
        source = source or f"in{day}.csv"
        path = tmp_path / source if text is None else write(source, HEAD + text)
        period = f"at >= '2024-05-{day:02}' AND at < '2024-05-{after or day + 1:02}'"
        saved = tmp_path / "days" / f"2024-05-{day:02}{'+' * bool(after)}.bsk"
        daily = "-cuser", "--window=1d", "--time-column=at", "--time-zone=Asia/Tokyo"
        asked = [f"--where={where}{period}"] * dates
        return cli("distinct", path, *daily, *asked, "--save", saved, *words)

    return night


def test_an_empty_night_stands_for_its_own_day_and_no_other(cli, night, tmp_path):
    days = tmp_path / "days"
    night(6, rows(6))
    assert "no row of" in night(7, rows(6), source="stale.csv").err
    night(8, "", source="2024-05-08.csv", dates=False)
    night(9, rows(9))
    night(1, "", dates=False)
    period = days, "--drop-window", "--from=2024-05-06"
    assert "partial" not in cli.json("merge", *period, "--to=2024-05-10")[0]
    assert cli.json("merge", *period, "--to=2024-05-11")[0]["partial"]
    warnings = cli("merge", *period, "--to=2024-05-11").err
    assert "no file covers 2024-05-10 up to 2024-05-11" in warnings
    assert "2024-05-07 up to 2024-05-09 had no rows" in warnings


def test_a_night_inside_a_backfill_counts_once(cli, night, tmp_path):
    night(6, rows(6, 7, 9), source="all.csv", after=10)
    for day in (7, 8):
        night(day, None, source="all.csv")
    assert cli.json("merge", tmp_path / "days", "--drop-window")[0]["rows"] == 6


@pytest.mark.slow
@pytest.mark.parametrize(("text", "source"), [(rows(7, users="xyz"), "fixed.csv"), ("", None)])
def test_a_corrected_night_is_not_added_to_a_stale_total(cli, night, tmp_path, text, source):
    days = tmp_path / "days"
    night(6, rows(6))
    night(7, rows(7))
    cli.json("merge", days, "--window=1mo", "--save", days / "may.bsk")
    (days / "2024-05-07.bsk").unlink()
    night(7, text, source=source)
    assert "delete any merged file" in cli.error("merge", days, "--drop-window")
    (days / "may.bsk").unlink()
    assert cli.json("merge", days, "--drop-window")[0]["rows"] == 2 + text.count("\n")


def test_a_changed_filter_stops_and_the_flag_merges_it(cli, night, tmp_path):
    night(6, rows(6))
    night(7, rows(7))
    assert cli("merge", tmp_path / "days").err == ""
    night(8, rows(8), where="")
    assert "different filters" in cli.error("merge", tmp_path / "days")
    assert len(cli.json("merge", tmp_path / "days", "--allow-mixed-filters")) == 3


def test_an_empty_rerun_keeps_the_rows_that_were_saved(cli, night, tmp_path):
    night(6, rows(6))
    good = (file := tmp_path / "days" / "2024-05-06.bsk").read_bytes()
    stopped = night(6, "")
    assert (stopped.code, "delete that file" in stopped.err) == (2, True)
    assert "has no rows" in cli("merge", file, "--from=2025-01-01", "--save", file).err
    assert file.read_bytes() == good
    cli.json("merge", file, "--save", latest := tmp_path / "latest.bsk")
    assert night(7, "", "--save", latest).code == 0  # another day, under a name for any day


def test_a_filter_on_the_time_hides_no_unreadable_time(night):
    assert night(6, rows(6) + "soon,c,false\n,d,true\n").code == 0
    stopped = night(6, rows(6) + "soon,c,true\n")
    assert stopped.code == 2
    assert '"soon" in column "at" is not a time' in stopped.err
    assert "skipped 1 bad row" in night(6, None, "--on-bad-rows=skip").err
    assert night(6, None, where="at <> 'soon' AND ").code == 0


def test_a_cohort_that_lacks_a_day_is_partial(cli, night, tmp_path):
    night(6, rows(6))
    night(8, rows(*range(8, 20)), after=20)
    (pair,) = cli.json("retention", tmp_path / "days", "--window=1w")
    assert pair["partial"]
    night(7, rows(7))
    assert not cli.json("retention", tmp_path / "days", "--window=1w")[0]["partial"]
