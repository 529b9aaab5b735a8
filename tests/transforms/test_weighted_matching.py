import apache_beam as beam
import numpy as np
import pyarrow as pa
import pytest

from beamsketch.transforms import WeightedMatching

from ..sketches.test_weighted_matchers import best_weight, checked_weight, class_trap, graphs
from .running import run


@pytest.mark.parametrize("method", ["local-ratio", "classes", "derandomised"])
def test_each_key_is_within_the_guarantee_however_it_is_bundled(method):
    cases = dict(enumerate(list(graphs())[::4]))
    pairs = [(key, edge) for key, edges in cases.items() for edge in edges]
    found = dict(run(pairs, WeightedMatching.PerKey(method=method), workers=2))
    assert found.keys() == cases.keys()
    for key, edges in cases.items():
        assert checked_weight(found[key], edges) / best_weight(edges) >= found[key].guarantee


def test_tables_and_rows_make_one_graph_by_their_named_columns():
    edges = class_trap()
    rows = [{"w": weight, "a": source, "b": target} for source, target, weight in edges]
    elements = [pa.Table.from_pylist(rows[:20]), *(beam.Row(**row) for row in rows[20:])]
    (found,) = run(elements, WeightedMatching.Globally(weight="w", error=0.1))
    assert found.guarantee == 0.45
    assert checked_weight(found, edges) >= 0.45 * best_weight(edges)


def test_no_edges_give_an_empty_matching():
    (found,) = run([np.empty((0, 3))], WeightedMatching.Globally(method="randomised"))
    assert found[:3] == (0, 0, [])


def test_an_unknown_method_is_refused_at_construction():
    with pytest.raises(ValueError, match="method must be one of local-ratio, classes"):
        WeightedMatching.Globally(method="greedy")
