from tests.pipelines.records import counts, holds

LOG = r"""192.0.2.1 - ann lee [17/May/2024:11:30:00 +0200] "GET /a b?q=\"x\" HTTP/1.1" 200 512 "-" "curl \"8\"" 0.003

192.0.2.2 - - [17/May/2024:09:30:00 +0000] "\x16\x03" 400 -
"""  # noqa: E501


def test_common_and_combined_lines_become_named_columns(cli, write):
    found = {name: counts(r) for name, r in cli.columns("top", write("access.log", LOG)).items()}
    assert found == {
        "client": {"192.0.2.1": 1, "192.0.2.2": 1},
        "time": {"2024-05-17T09:30:00Z": 2},
        "method": {"GET": 1},
        "path": {r"/a b?q=\"x\"": 1, r"\x16\x03": 1},
        "status": {200: 1, 400: 1},
        "bytes": {512: 1},
        "referrer": {},
        "agent": {r"curl \"8\"": 1},
    }


def test_a_line_of_another_kind_is_reported_with_its_place(cli, write):
    assert "access.log, line 4: not a line" in cli.error("top", write("access.log", LOG + "oops\n"))


def test_the_public_log_has_its_known_answers(cli, public_data):
    found = cli.columns("profile", public_data / "logs" / "apache_access.log.gz")
    assert (found["client"]["rows"], found["bytes"]["nulls"]) == (10_000, 669)
    assert holds(found["client"]["distinct"], 1_753)
    assert list(counts(found["client"]).values())[:3] == [482, 364, 357]
