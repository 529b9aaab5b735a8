import pytest

from tests.pipelines.records import counts


@pytest.mark.parametrize(
    "content",
    [
        "# SNAP\r\n# From\tTo\r\n1\t2\r\n\r\n# more\r\n1\t3\r\n",
        "% sym unweighted\n  1   2 \n1 3",
        "%%MatrixMarket matrix coordinate pattern general\n%\n9 9 2\n1 2\n1\t3\n",
    ],
)
def test_comments_blanks_and_the_size_line_are_not_edges(cli, write, content):
    found = cli.columns("top", write("graph.txt", content), "--split-size", "7")
    assert {name: counts(r) for name, r in found.items()} == {
        "source": {1: 2},
        "target": {2: 1, 3: 1},
    }


def test_a_header_is_known_and_tabs_keep_names_whole(cli, write):
    path = write("graph.txt", "from\tto\nNew York\tSan Jose\n")
    assert counts(cli.columns("top", path, "--format", "edges")["to"]) == {"San Jose": 1}


def test_a_malformed_line_is_reported_with_its_place(cli, write):
    path = write("graph.txt", "# c\n1 2\n2 3\n3 4\n# c\n5\n")
    assert "graph.txt, line 6: expected 2 fields, found 1" in cli.error("top", path)
