"""`graph components` and `graph bipartite`."""

from . import edge_flags, flags
from .command import Command

_FLAGS = (edge_flags.edges, flags.saving, flags.reading, flags.output)

COMMANDS = [
    Command(
        "graph components",
        "How many connected pieces a graph has",
        "connectivity:components",
        _FLAGS,
        [
            "graph components roads.txt.gz",
            "graph components orders.parquet --source user --target product --two-sided",
        ],
        "Exact. Edges are undirected, and memory follows the vertices, not the edges.",
    ),
    Command(
        "graph bipartite",
        "Whether a graph has two sides, or else an odd cycle",
        "connectivity:bipartite",
        _FLAGS,
        ["graph bipartite conflicts.csv --json"],
        "Exact. A self-loop is an odd cycle of one vertex.",
    ),
]
