import csv
import html.parser
import os
import shutil
import subprocess

import pyarrow.parquet as pq
import pytest

HOSTILE = [
    "<script>document.title='ran'</script>",
    "</svg><img src=x>",
    "=1+1",
    "@SUM(A1)",
    "$x^$",
    "{{7*7}}",
]


@pytest.fixture
def sales(write):
    rows = [(HOSTILE[n % 6] if n % 2 else f"u{n}", -n, 3_600 * (n % 3)) for n in range(12_000)]
    rows += [(text, 0, 0) for text in HOSTILE * 50]
    return write("<b>.csv", "<i>item,n,t\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))


def test_csv_and_parquet_hold_the_figures_and_no_formula(cli, sales, tmp_path):
    for name in ("top.csv", "top.parquet"):
        assert cli("top", sales, "-c", "1", "-k", "6", "-o", tmp_path / name) == (0, "", "")
    (record,) = cli.json("top", sales, "-c", "1", "-k", "6")
    expected = [(hitter["item"], hitter["count"]["upper"]) for hitter in record["top"]]
    table = pq.read_table(tmp_path / "top.parquet").to_pylist()
    assert [(row["item"], row["count.upper"]) for row in table] == expected
    rows = list(csv.DictReader((tmp_path / "top.csv").read_text().splitlines()))
    inert = [("'" * (item[0] in "=@") + item, str(count)) for item, count in expected]
    assert [(row["item"], row["count.upper"]) for row in rows] == inert
    assert "'=1+1" in dict(inert)


def test_a_profile_with_keys_of_mixed_types_fits_one_flat_table(cli, write, tmp_path):
    path = write("t.jsonl", '{"k": 1, "n": -2}\n{"k": "a", "n": 4}\n')
    for name in ("out.parquet", "out.csv"):
        assert cli("profile", path, "--by", "k", "-o", tmp_path / name).code == 0
    table = pq.read_table(tmp_path / "out.parquet")
    assert (table["key"].to_pylist(), table["quantiles.0.5.value"].to_pylist()) == (
        ["1", "a"],
        [-2, 4],
    )
    assert next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))["min"] == "-2"


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.attributes = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)

    def assert_inert_and_self_contained(self):
        assert not {"script", "img", "i", "b", "link", "iframe"} & set(self.tags)
        links = [value for name, value in self.attributes if name.endswith(("href", "src"))]
        assert all(link.startswith("#") for link in links)


def test_a_page_has_charts_and_keeps_data_as_text(cli, sales, tmp_path):
    assert cli("profile", sales, "-c", "1", "-c", "n", "-o", tmp_path / "r.html") == (0, "", "")
    page = Page((tmp_path / "r.html").read_text())
    page.assert_inert_and_self_contained()
    assert page.tags.count("svg") == 3
    assert set(HOSTILE[1:]) <= set(page.texts)
    assert ("class", "whisker") in page.attributes


@pytest.mark.parametrize(
    ("words", "label"),
    [
        (["distinct", "-c", "1", "--window", "1h", "--time-column", "t"], "window start (UTC)"),
        (["cache", "-c", "1", "--by", "t", "--size", "5"], "hit rate (%)"),
    ],
)
def test_windows_get_a_time_line_and_a_cache_its_curve(cli, sales, tmp_path, words, label):
    assert cli(words[0], sales, *words[1:], "-o", tmp_path / "r.html").code == 0
    assert label in Page((tmp_path / "r.html").read_text()).texts


@pytest.mark.slow
def test_a_browser_draws_the_page_and_runs_nothing(cli, sales, tmp_path):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None:
        pytest.skip("Chromium is not on the PATH")
    path, picture = tmp_path / "r.html", tmp_path / "r.png"
    assert cli("profile", sales, "-o", path).code == 0
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'browser'}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    flags += ["--dump-dom", f"--screenshot={picture}", "--window-size=1200,1600"]
    done = subprocess.run(
        [browser, *flags, path.as_uri()], capture_output=True, text=True, timeout=120
    )
    page = Page(done.stdout)
    page.assert_inert_and_self_contained()
    assert "beamsketch profile <b>.csv" in page.texts
    import matplotlib.image

    pixels = (255 * matplotlib.image.imread(picture)[:, :, :3]).round()
    assert (pixels == (0x25, 0x63, 0xA8)).all(axis=2).sum() > 10_000  # the bars


def test_a_page_has_charts_beside_placeholder_dates_and_huge_numbers(cli, write, tmp_path):
    rows = "d,x\n0001-01-01,1\n2024-01-01,1e308\n2024-01-02,-1e308\n2024-01-03,1\n9999-12-31,2\n"
    words = "stats", write("a.csv", rows), "-c", "x", "--output", tmp_path / "a.html"
    assert cli(*words).code == 0
    assert cli(*words, "--window", "1d", "--time-column", "d").code == 0
    assert "only the years 1000 to 8999" in (tmp_path / "a.html").read_text()
