"""A row of charts for each estimator."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .streams import SHAPES
from .trials import CONFIDENCE, Cell

_PANELS = {
    "bias": lambda cell: cell.bias,
    "RMS error": lambda cell: cell.rms,
    "intervals that held": lambda cell: cell.held / cell.trials,
    "width over that needed": lambda cell: cell.excess,
}


def plot(cells: Sequence[Cell], path: Path) -> None:
    figure = Figure(figsize=(13, 3.3), layout="constrained")
    figure.suptitle(
        f"{cells[0].estimator}: solid in one pass, dashed merged, dotted DataSketches merged"
    )
    panels = figure.subplots(1, len(_PANELS))
    for axes, (title, read) in zip(panels, _PANELS.items(), strict=True):
        axes.set(title=title, xscale="log", xlabel="rows")
        for number, shape in enumerate(SHAPES):
            for merged, style in ((False, "-"), (True, "--")):
                line = [cell for cell in cells if (cell.shape, cell.merged) == (shape, merged)]
                rows, colour = [cell.rows for cell in line], f"C{number}"
                axes.plot(
                    rows, [*map(read, line)], style, color=colour, label="" if merged else shape
                )
                if merged and title == "RMS error":
                    axes.plot(rows, [cell.their_rms for cell in line], ":", color=colour)
    for axes in panels[:3]:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    panels[2].axhline(CONFIDENCE, color="black", linewidth=0.7)
    panels[3].set_ylim(bottom=0)
    panels[3].axhline(1, color="black", linewidth=0.7)
    panels[0].legend()
    figure.savefig(path, dpi=80)
