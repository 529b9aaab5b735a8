import apache_beam as beam
import numpy as np
import pyarrow as pa
import pytest
from apache_beam.transforms.window import FixedWindows

from beamsketch.transforms import Matching
from tests.sketches.test_matching import assert_valid, half_graph, hidden_pendants, largest
from tests.transforms.running import run, run_windowed


def table_of(edges, **others):
    sources, targets = zip(*edges, strict=True)
    return pa.table({**others, "a": sources, "b": targets})


@pytest.mark.parametrize(("error", "share"), [(None, 0.5), (0.01, 0.99)])
def test_the_guarantee_holds_for_any_mix_of_elements_and_workers(error, share):
    edges = hidden_pendants(15)
    elements = [*edges[:50], table_of(edges[50:150]), np.array(edges[150:200])]
    elements += [beam.Row(a=a, b=b) for a, b in edges[200:230]]
    elements += [{"a": a, "b": b} for a, b in edges[230:]]
    (found,) = run(elements, Matching.Globally(error=error), workers=3)
    assert_valid(found, edges)
    assert found.size / 30 >= found.guarantee >= share


def test_each_key_has_its_own_graph():
    graphs = {"half": half_graph(12), None: hidden_pendants(5)}
    pairs = [(key, edge) for key, edges in graphs.items() for edge in edges]
    table = table_of([edge for _, edge in pairs], graph=[key for key, _ in pairs])
    tables = [table[:0], table[:60], table[60:]]
    for elements, by in ((pairs, None), (tables, "graph")):
        results = dict(run(elements, Matching.PerKey(by=by, error=0.01), workers=2))
        assert results.keys() == graphs.keys()
        for key, edges in graphs.items():
            assert_valid(results[key], edges)
            assert results[key].size == largest(edges)


def test_each_window_has_its_own_graph():
    timed = [(0, (1, 2)), (1, (2, 3)), (10, (2, 3)), (11, (4, 5))]
    results = run_windowed(timed, FixedWindows(10), Matching.Globally())
    assert [(start, found.size) for start, found in results] == [(0, 1), (10, 2)]


def test_no_edges_give_an_empty_matching():
    assert run([], Matching.Globally()) == [(0, 0, [], 0.5)]


def test_edges_that_cannot_be_read_as_asked_are_refused():
    with pytest.raises(Exception, match='column "aa" is not in the table'):
        run([table_of([(1, 2)])], Matching.Globally(source="aa"))
    with pytest.raises(Exception, match="by= cannot split this ndarray"):
        run([np.array([[1, 2]])], Matching.PerKey(by="graph"))


@pytest.mark.parametrize(
    "bad", [{"error": 0}, {"error": 1}, {"seed": -1}, {"by": "a"}, {"two_sided": 1}, {"source": 0}]
)
def test_a_bad_parameter_is_refused_by_name(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        Matching.Globally(**bad)
