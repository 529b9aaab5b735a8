import functools
import gzip
import itertools
import math
import random

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import LocalRatioMatcher, MergeError, WeightClassMatcher

from .laws import laws, sketch_of

CERTAIN = {
    "local ratio": LocalRatioMatcher,
    "deterministic": WeightClassMatcher,
    "derandomised": functools.partial(WeightClassMatcher, method="derandomised"),
}
randomised = functools.partial(WeightClassMatcher, method="randomised")
ALL = {**CERTAIN, "randomised": randomised}
every_matcher = pytest.mark.parametrize("make", ALL.values(), ids=ALL)


def stream(size, seed):
    """Weights rise through so wide a range that early edges are dropped."""
    chance = np.random.default_rng(seed)
    weights = np.exp(np.linspace(0, 40, size) + chance.normal(0, 3, size))
    return np.column_stack([chance.integers(0, 200, (size, 2)), weights])


def edge_laws(make):
    class EdgeLaws(laws(make, ask=lambda m: m.matching(), stream=stream, mergeable=False)):
        def test_a_batch_is_the_same_as_adding_one_by_one(self):
            edges = stream(2_000, 0).tolist()
            for edge in edges[::7]:
                edge[0] = None
            table = pa.table(list(zip(*edges, strict=True)), names=["a", "b", "w"])
            single, uneven = make(), make()
            for edge in edges:
                single.add(edge)
            for start, stop in itertools.pairwise([0, 0, 1, 70, 500, len(edges)]):
                uneven.update(table.slice(start, stop - start))
            assert single == uneven == sketch_of(make, edges)
            assert (single.rows, single.nulls) == (len(edges), len(edges[::7]))

    return EdgeLaws


TestLocalRatioLaws = edge_laws(LocalRatioMatcher)
TestRandomisedLaws = edge_laws(randomised)
TestDerandomisedLaws = edge_laws(functools.partial(CERTAIN["derandomised"], error=0.3))


def best_weight(edges):
    """Exact: networkx is given whole numbers, each repeated edge at its largest weight."""
    graph, unit = nx.Graph(), max(float(w).as_integer_ratio()[1] for *_, w in edges)
    for source, target, weight in sorted(edges, key=lambda edge: edge[2]):
        above, below = float(weight).as_integer_ratio()
        graph.add_edge(source, target, weight=above * (unit // below))
    return sum(graph.edges[edge]["weight"] for edge in nx.max_weight_matching(graph)) / unit


def checked_weight(found, edges):
    ends = [end for edge in found.edges for end in edge[:2]]
    assert len(set(ends)) == len(ends) == 2 * found.size
    assert set(found.edges) <= set(edges)
    assert found.weight == pytest.approx(math.fsum(w for *_, w in found.edges), abs=0, rel=1e-9)
    return found.weight


def class_trap(levels=12):
    """Near the worst case for classes between powers of 2: one edge of the answer blocks all."""
    edges = [(f"{side}", f"{side}{n}", 2.0**n) for n in range(levels) for side in "xy"]
    edges.append(("x", "y", 2.0**levels))
    edges += [(f"{s}{n}", f"{s}{n}'", 1.999 * 2**n) for n in range(levels) for s in "xy"]
    return edges + [(side, f"{side}'", 1.999 * 2**levels) for side in "xy"]


def graphs():
    chance = random.Random(0)
    for draw in (
        lambda: 1,
        lambda: chance.uniform(1, 10),
        lambda: chance.paretovariate(0.5),
        lambda: 10 ** chance.uniform(-300, 300),
        lambda: 5e-324 * chance.randint(1, 40),
    ):
        for vertices in (4, 9, 20):  # with loops and repeats
            ends = [chance.choices(range(vertices), k=2) for _ in range(4 * vertices)]
            yield [(source, target, draw()) for source, target in ends]
    for rise in (1.001, 1.05, 1.5, 2, 3.513):
        yield [(n, n + 1, rise**n) for n in range(40)]
        yield [(n, (n + 1) % 41, rise**n) for n in range(41)]
        yield [(0, n, rise**n) for n in range(1, 200)]
    petals = [(3 * n + a, 3 * n + (a + 1) % 3, 10) for n in range(9) for a in range(3)]
    yield petals + [(3 * n, (3 * n + 4) % 27, 10.3) for n in range(9)]
    yield [(1, 2, 1), (0, 1, 1.04), (2, 3, 1.04)]
    yield [(0, 0, 1e300), (1, 2, 1e-300)]
    yield [(1, 2, 1), (2, 1, 1000), (1, 2, 3)]
    yield class_trap()


@pytest.fixture(scope="module")
def solved():
    """Each graph in four orders, with its best weight."""
    chance, cases = random.Random(1), []
    for edges in graphs():
        best, rising = best_weight(edges), sorted(edges, key=lambda edge: edge[2])
        orders = edges, rising, rising[::-1], chance.sample(edges, len(edges))
        cases += [(order, best) for order in orders]
    return cases


@pytest.mark.parametrize("error", [0.01, 0.5])
@pytest.mark.parametrize("make", CERTAIN.values(), ids=CERTAIN)
def test_a_matching_is_valid_and_within_its_guarantee_in_any_order_and_split(make, error, solved):
    chance = random.Random(2)
    for edges, best in solved:
        cut = chance.randrange(len(edges))
        matcher = sketch_of(lambda: make(error=error), edges[:cut]).copy()
        matcher.update(edges[cut:])
        found = matcher.matching()
        assert found.guarantee <= checked_weight(found, edges) / best <= 1 + 1e-9


def test_the_randomised_form_is_within_its_guarantee_on_average(solved):
    for edges, best in [*solved[::9], solved[-4]]:
        found = [sketch_of(lambda s=s: randomised(seed=s), edges).matching() for s in range(20)]
        assert np.mean([checked_weight(f, edges) / best for f in found]) >= found[0].guarantee
    assert len({f.weight for f in found}) > 1


def test_the_guarantees_are_the_published_ratios_less_the_error():
    ratios = [0.9 / make(error=0.1).guarantee for make in ALL.values()]
    assert ratios == pytest.approx([2, 8, 4.911, 4.911], abs=5e-4)


def test_the_trap_holds_fixed_classes_to_an_eighth_but_not_shifted_ones():
    edges = class_trap()
    shares = [sketch_of(m, edges).matching().weight / best_weight(edges) for m in CERTAIN.values()]
    assert 1 / 8 < shares[1] < 1 / 7.9
    assert min(shares[0], shares[2]) > 1 / 4.911


@every_matcher
def test_many_light_edges_outweigh_a_heavy_one_that_came_first(make):
    edges = [(-1, -2, 1_000), *((2 * n, 2 * n + 1, 1) for n in range(20_000))]
    assert sketch_of(make, np.array(edges)).matching().weight == 21_000


@pytest.mark.parametrize(("name", "most"), list(zip(ALL, (150, 19, 161, 11), strict=True)))
def test_memory_follows_the_vertices_however_the_weights_rise(name, most):
    matcher, vertices = ALL[name](), 20
    ends = np.random.default_rng(0).integers(0, vertices, (200_000, 2))
    edges = np.column_stack([ends, np.logspace(-300, 300, len(ends))])
    for part in np.array_split(edges, 200):
        matcher.update(part)
        assert len(matcher.to_bytes()) < 100 + vertices * (30 + 16 * most)
    assert len(matcher._ends) < 2 * vertices * most + 1_000


@every_matcher
def test_weights_near_the_largest_float_are_matched(make):
    edges = [(1, 2, 1.7e308), (3, 4, 1.7e308), (2, 3, 1.7e308), (5, 6, 1e308)]
    assert sketch_of(make, edges).copy().matching().size == 3


@every_matcher
def test_the_airports_are_matched_within_the_guarantee(make, public_data):
    with gzip.open(public_data / "graphs" / "out.opsahl-usairport.gz", "rt") as lines:
        edges = np.loadtxt(lines, comments="%")
    found, best = sketch_of(make, edges).matching(), 17_463_822
    assert found.guarantee * best <= checked_weight(found, map(tuple, edges.tolist())) <= best


@every_matcher
def test_two_sides_keep_equal_ids_apart(make):
    assert sketch_of(make, [(1, 1, 5)]).matching().edges == []
    found = sketch_of(lambda: make(two_sided=True), [(1, 1, 5)]).matching()
    assert found.edges == [(("left", 1), ("right", 1), 5)]


@every_matcher
def test_bad_weights_parameters_and_merges_are_refused(make):
    for weight in (0, -1, math.inf, math.nan, None, "heavy"):
        with pytest.raises(ValueError, match="weight must be positive and finite"):
            make().update([(1, 2, 3), (2, 3, weight)])
    for error in (0, 1e-4, 1):
        with pytest.raises(ValueError, match="error must be"):
            make(error=error)
    with pytest.raises(MergeError):
        make().merge(make())
