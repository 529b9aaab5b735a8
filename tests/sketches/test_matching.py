import gzip
import itertools

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import GreedyMatcher, MergeError
from beamsketch.sketches.graphs import sample_and_solve
from beamsketch.sketches.graphs._blossom import maximise
from beamsketch.sketches.graphs.edges import edge_batches
from beamsketch.sketches.graphs.sample_and_solve import near_maximum_matching
from tests.sketches.laws import laws, sketch_of


def random_edges(size, seed):
    return np.random.default_rng(seed).integers(0, 2 + size, (size, 2))


class TestLaws(
    laws(GreedyMatcher, ask=GreedyMatcher.matching, stream=random_edges, mergeable=False)
):
    def test_a_batch_is_the_same_as_adding_one_by_one(self):
        edges = random_edges(3_000, 0).tolist()
        edges[::7] = [[None, 1]] * len(edges[::7])
        single = GreedyMatcher()
        for edge in edges:
            single.add(edge)
        table = pa.table(list(zip(*edges, strict=True)), names=["source", "target"])
        assert single == sketch_of(GreedyMatcher, edges) == sketch_of(GreedyMatcher, table)
        assert (single.rows, single.nulls) == (3_000, len(edges[::7]))


def largest(edges):
    return len(nx.max_weight_matching(nx.Graph(list(map(tuple, edges)))))


def assert_valid(found, edges):
    ends = [end for edge in found.edges for end in edge]
    assert len(set(ends)) == len(ends) == 2 * found.size == 2 * found.weight
    assert set(found.edges) <= set(map(tuple, edges))


def solved(edges, error, seed=0, two_sided=False):
    """The matching and the number of passes, each of which is cut up differently."""
    counter = itertools.count(1)

    def passes():
        step = 1 + len(edges) // (1 + next(counter) % 4)
        for start in range(0, len(edges), step):
            yield from edge_batches(edges[start : start + step], weighted=False)

    found = near_maximum_matching(passes, error=error, seed=seed, two_sided=two_sided)
    return found, next(counter) - 1


def hidden_pendants(size):
    """A dense decoy comes first; the perfect matching is the few edges after it."""
    decoy = [(a, size + b) for a in range(size) for b in range(size)]
    return decoy + [(vertex, -1 - vertex) for vertex in range(2 * size)]


def half_graph(size):
    """Its only perfect matching is the last edge of each vertex."""
    return [(a, size + b) for a in range(size) for b in range(a + 1)]


def hard_graphs():
    yield [(1, 1), (1, 1)]
    yield [(4 * n + a, 4 * n + a + 1) for a in (1, 0, 2) for n in range(20)]
    yield from (hidden_pendants(20), half_graph(30))
    shapes = [nx.cycle_graph(101), nx.petersen_graph(), nx.windmill_graph(6, 8)]
    shapes += [nx.ring_of_cliques(7, 9), nx.triangular_lattice_graph(6, 9), nx.star_graph(30)]
    shapes += [nx.barabasi_albert_graph(80, 2, seed=0), nx.complete_bipartite_graph(8, 50)]
    chance = np.random.default_rng(0)
    for shape in shapes:
        edges = list(nx.convert_node_labels_to_integers(shape).edges)
        yield edges
        yield [edges[row] for row in chance.permutation(len(edges))]
    for vertices in range(3, 60, 2):
        yield (vertices * chance.random((vertices * 8, 2)) ** 4).astype(int).tolist()


def test_each_matching_is_valid_and_within_its_guarantee():
    for seed, edges in enumerate(hard_graphs()):
        best = largest(edges)
        greedy = sketch_of(GreedyMatcher, edges).matching()
        assert_valid(greedy, edges)
        taken = {end for edge in greedy.edges for end in edge}
        assert all(a == b or a in taken or b in taken for a, b in edges)
        assert greedy.size >= greedy.guarantee * best == best / 2
        for error in (0.4, 0.1, 1e-9):
            found, _ = solved(edges, error, seed)
            assert_valid(found, edges)
            assert 1 - error <= found.guarantee <= (found.size / best if best else 1)


def test_the_blossom_solver_proves_each_answer_with_a_cover():
    chance = np.random.default_rng(0)
    for trial in range(3_000):
        vertices = int(chance.integers(1, 150))
        sources = chance.integers(0, vertices, int(vertices * chance.uniform(0, 3)))
        # Short edges make many odd cycles, one inside another.
        targets = (sources + chance.integers(0, (4, 8, 150)[trial % 3], len(sources))) % vertices
        edges = np.column_stack([sources, targets]).astype(np.int32)
        mates = np.full(vertices, -1, np.int32)
        maximise(edges[: trial % 50], mates)
        matched, needed, cover = maximise(edges, mates)
        assert len(np.unique(edges[matched])) == 2 * matched.sum() == (mates >= 0).sum()
        ours, theirs = cover[edges].T
        assert ((ours == theirs) | (ours == -1) | (theirs == -1)).all()
        groups = np.unique(cover[cover != -1], return_counts=True)[1]
        assert (cover == -1).sum() + (groups // 2).sum() == matched.sum()
        assert needed.sum() <= 2 * vertices
        assert ((maximise(edges[needed], mates)[2] == -1) == (cover == -1)).all()


def test_a_path_through_many_blossoms_needs_no_recursion():
    size = 300_001
    steps = [np.column_stack([np.arange(size - gap), np.arange(gap, size)]) for gap in (1, 2)]
    edges = np.concatenate([steps[0], steps[1][::2], [[size - 2, size]]]).astype(np.int32)
    mates = np.full(size + 1, -1, np.int32)
    mates[1:size] = np.arange(1, size).reshape(-1, 2)[:, ::-1].ravel()
    assert maximise(edges, mates)[0].sum() == (size + 1) // 2


@pytest.mark.parametrize("graph", [hidden_pendants(400), half_graph(800)], ids=["decoy", "half"])
def test_a_dense_graph_takes_few_passes_and_is_never_held(graph, monkeypatch):
    samples = []

    def watched(edges, mates):
        samples.append(len(edges))
        return maximise(edges, mates)

    monkeypatch.setattr(sample_and_solve, "maximise", watched)
    found, passes = solved(np.array(graph), 0.05)
    assert found.size >= 0.95 * 800
    assert passes <= 12
    assert max(samples) <= len(graph) / 5


def test_the_guarantee_holds_when_memory_is_at_its_limit(monkeypatch):
    monkeypatch.setattr(sample_and_solve, "_LARGEST_SAMPLE", 1)
    monkeypatch.setattr(sample_and_solve, "_COVER_BYTES", 1_000)
    found, _ = solved(np.array(half_graph(60)), 1e-9)
    assert (found.size, found.guarantee) == (60, 1)


def test_no_edges_are_a_maximum_matching():
    assert solved([], 0.1)[0] == solved([(None, 1)], 0.1)[0] == (0, 0, [], 1)


@pytest.mark.parametrize("later", [[(0, 1), (0, 2), (0, 9)], [(0, 1)]])
def test_edges_that_change_between_passes_are_refused(later):
    inputs = iter([[(0, 1), (0, 2), (0, 3)], later])
    with pytest.raises(ValueError, match="changed between passes"):
        near_maximum_matching(
            lambda: edge_batches(next(inputs), weighted=False), error=0.1, seed=0, two_sided=False
        )


def test_greedy_matchers_refuse_to_merge():
    with pytest.raises(MergeError, match="order"):
        GreedyMatcher().merge(GreedyMatcher())


def test_users_are_matched_with_movies_whose_ids_overlap(public_data):
    with gzip.open(public_data / "events" / "movietweetings_100k_ratings.dat.gz", "rt") as lines:
        edges = np.array([list(map(int, line.split("::")[:2])) for line in lines])
    found, _ = solved(edges, 1e-6, two_sided=True)
    assert_valid(found, [(("left", user), ("right", movie)) for user, movie in edges.tolist()])
    assert (found.size, found.guarantee) == (6_143, 1)
