"""Tables and pages put the answer where a reader looks first."""

from beamsketch.pipelines.output.page import page
from beamsketch.pipelines.output.report import Report
from beamsketch.pipelines.output.tables import lay_out
from beamsketch.sketches import Estimate
from tests.pipelines.test_output import Page


def test_a_page_shows_the_one_failure_among_thousands_of_groups_first():
    records = [{"key": f"user-{n}", "ok": n != 2_900} for n in range(3_000)]
    written = page("verify pattern", Report(records, by=["user"]))
    texts = Page(written).texts
    assert "Rows marked in red come first: 1 of 3,000." in texts
    assert texts.index("user-2900") < texts.index("user-0") < texts.index("user-1")
    assert written.count('class="alarm') == 1


def test_a_saved_odd_cycle_is_shown_as_the_command_showed_it(cli, write, tmp_path):
    edges, saved = write("edges.csv", "source,target\n1,2\n2,2\n"), tmp_path / "graph.bsk"
    shown = cli("graph", "bipartite", edges, "--save", saved).out
    assert "2, joined to itself" in shown
    assert cli("merge", saved).out == shown


def test_shares_are_percentages_and_a_count_of_the_same_name_is_not():
    shares = [Estimate(0.0058, 0.0058, 0.0058, 1.0), Estimate(0.99996, 0.9, 1.0, 0.95)]
    cells = lay_out([{"hit_rate": each} for each in shares], []).cells
    assert cells == [("0.58%",), ("99.9% [90% to 100%]",)]
    assert lay_out([{"fraction": Estimate(7, 7, 7, 1.0)}], []).cells == [("7",)]
