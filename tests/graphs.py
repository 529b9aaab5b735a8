"""Checks of a graph's answers against networkx."""


def assert_odd_cycle(graph, cycle):
    assert len(cycle) % 2 == 1, cycle
    assert len(set(cycle)) == len(cycle), cycle
    assert all(graph.has_edge(cycle[n - 1], cycle[n]) for n in range(len(cycle))), cycle
