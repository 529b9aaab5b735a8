import apache_beam as beam
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from beamsketch.transforms import Bipartiteness, ConnectedComponents

from .running import run

GRAPHS = {
    "odd": nx.cycle_graph(31),
    "even": nx.cycle_graph(30),
    "sparse": nx.Graph(nx.gnm_random_graph(80, 50, seed=1).edges),
}


def labels(graph):
    return {vertex: min(part) for part in nx.connected_components(graph) for vertex in part}


def test_tuples_rows_arrays_and_tables_make_one_graph():
    graph = GRAPHS["sparse"]
    edges = list(graph.edges)
    elements = [
        *edges[:10],
        *({"a": a, "b": b} for a, b in edges[10:20]),
        *(beam.Row(a=a, b=b) for a, b in edges[20:30]),
        np.array(edges[30:40]),
        pa.Table.from_pylist([{"a": a, "b": b} for a, b in edges[40:]]),
    ]
    (found,) = run(elements, ConnectedComponents.Globally(vertices=80, fanout=2), workers=3)
    assert found.labels() == labels(graph)
    assert found.count == nx.number_connected_components(graph) + 80 - len(graph)


def test_the_column_of_the_key_is_not_taken_for_an_end():
    rows = [{"k": k, "a": a, "b": b} for k, graph in GRAPHS.items() for a, b in graph.edges]
    elements = [*rows[::3], pa.Table.from_pylist(rows[1::3]), pa.Table.from_pylist(rows[2::3])]
    found = dict(run(elements, ConnectedComponents.PerKey(by="k"), workers=2))
    assert {k: each.labels() for k, each in found.items()} == {
        k: labels(graph) for k, graph in GRAPHS.items()
    }


def test_each_key_has_its_sides_or_its_odd_cycle():
    pairs = [(k, edge) for k in ("odd", "even") for edge in GRAPHS[k].edges]
    found = dict(run(pairs, Bipartiteness.PerKey(), workers=3))
    assert sorted(found["odd"].odd_cycle) == list(range(31))
    assert found["even"].sides() == (list(range(0, 30, 2)), list(range(1, 30, 2)))


@pytest.mark.parametrize("bad", [{"vertices": -1}, {"two_sided": "yes"}, {"source": 0}])
def test_bad_arguments_are_refused_by_name(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        ConnectedComponents.Globally(**bad)
