"""Writes the latest run of `make bench` into the manual: `python -m benchmarks.page`."""

import json
import re
from pathlib import Path

from matplotlib.figure import Figure

from .events import RESULTS
from .measure import Comparison, digits

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"
SECTIONS = {
    "Whole files": r"`(distinct|profile)`, \d+ M rows",
    "By key and by window": r"(`\w+` by [\d,]+ (?!.*memory)|\*\*The (geometric|worst))",
    "Comparing tables": r"`diff",
    "Beside Beam's own": r"`(distinct`, whole|CountDistinct(?!.* keys$)|BloomJoin` of pairs)",
    "Sketches alone": r"`\w+\.(update|contains)`",
}
_NOT_PEERS = ("the ", "our ", "itself", "a tenth")
_BETTER, _WORSE = "#2563a8", "#c2571a"


def main() -> None:
    run = json.loads(RESULTS.read_text())
    found = [Comparison(**each) for each in run["comparisons"]]
    found = [each for each in found if not each.peer.startswith(_NOT_PEERS)]
    sections = {
        title: [each for each in found if re.match(pattern, each.work)]
        for title, pattern in SECTIONS.items()
    }
    lines = [f"Measured on {run['machine']}."]
    for title, comparisons in sections.items():
        lines += ["", f"### {title}", "", "| Work | Ours | Peer | Theirs | Ours is |"]
        lines += ["|---|---|---|---|---|", *map(_row, comparisons)]
    before, _, rest = PAGE.read_text().partition("<!-- figures -->\n")
    after = rest[rest.index("<!-- end -->") :]
    PAGE.write_text(before + "\n".join(["<!-- figures -->", *lines, "", after]))
    timed = (each for title in list(SECTIONS)[:3] for each in sections[title] if each.unit != "MB")
    _chart([each for each in timed if each.ours > 0 and "`" == each.work[0] != each.peer[0]])


def _advantage(comparison: Comparison) -> float:
    ratio = comparison.ours / comparison.theirs
    return ratio if comparison.unit.endswith("/s") else 1 / ratio


def _row(comparison: Comparison) -> str:
    work, peer, ours, theirs, unit, *_ = comparison
    if ours <= 0:  # a difference of two times
        return f"| {work} | lost in the noise | {peer} | {digits(theirs)} {unit} | |"
    words = ("smaller", "larger") if unit == "MB" else ("faster", "slower")
    gain = _advantage(comparison)
    times = max(gain, 1 / gain)
    verdict = (
        f"{times:.{0 if times >= 10 else 1}f}× {words[gain < 1]}" if times >= 1.05 else "level"
    )
    return f"| {work} | {digits(ours)} {unit} | {peer} | {digits(theirs)} {unit} | {verdict} |"


def _chart(comparisons: list[Comparison]) -> None:
    figure = Figure((8.5, 0.9 + 0.2 * len(comparisons)), layout="tight")
    axes, gains = figure.add_subplot(), list(map(_advantage, comparisons))
    colours = [_BETTER if gain >= 1 else _WORSE for gain in gains]
    axes.barh(range(len(gains)), [gain - 1 for gain in gains], left=1, color=colours)
    axes.set_yticks(range(len(gains)), [each.work.replace("`", "") for each in comparisons], size=8)
    axes.set(
        xscale="log", ylim=(len(gains), -1), xlabel="beside the faster of ClickHouse and DuckDB"
    )
    axes.set_xticks(
        [0.25, 0.5, 1, 2, 4], ["4× slower", "2× slower", "level", "2× faster", "4× faster"], size=8
    )
    axes.minorticks_off()
    axes.axvline(1, color="#888888", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PAGE.with_suffix(".png"), dpi=100)


if __name__ == "__main__":
    main()
