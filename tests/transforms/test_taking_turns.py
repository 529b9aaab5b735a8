"""Runs that update one file take turns, and a run without text withdraws no night."""

import threading

import pytest

from beamsketch.runtime.file_locks import taking_turns


def test_a_second_run_waits_for_the_first_and_no_lock_is_left(tmp_path):
    path, order, waiting = str(tmp_path / "seen.bsk"), [], threading.Event()

    def second():
        with taking_turns(path, waiting.set):
            order.append("second")

    with taking_turns(path):
        (thread := threading.Thread(target=second)).start()
        assert waiting.wait(60)
        order.append("first")
    thread.join()
    assert (order, list(tmp_path.iterdir())) == (["first", "second"], [])


@pytest.mark.slow
def test_a_rerun_without_any_text_keeps_its_night(cli, write, tmp_path):
    store = tmp_path / "new" / "seen.bsk"
    words = "-ctext", "--id=id", "--against", store, "--save", store
    cli.json("duplicates", write("2024-05-06.csv", "id,text\n1,good morning\n"), *words)
    blank = write("2024-05-06.csv", "id,text\n1,\n")
    assert "would withdraw all 1" in cli.error("duplicates", blank, *words)
    assert cli("duplicates", blank, *words, "--replaces=nothing").code == 0
