import json

LOG = """user,event,time
ann,pay,2024-01-01T00:00:09Z
ann,login,2024-01-01T00:00:01Z
bob,pay,2024-01-01T00:00:01Z
bob,login,2024-01-01T00:00:01Z
cy,,2024-01-01T00:00:01Z
"""


def test_groups_go_by_time_then_by_row_and_any_failure_exits_1(cli, write):
    flags = ["--pattern", "login pay", "--by", "user", "--time-column", "time", "--json"]
    code, out, _ = cli("verify", "pattern", write("log.csv", LOG), *flags)
    records = [json.loads(line) for line in out.splitlines()]
    assert code == 1
    assert [(r["key"], r["ok"], r["failed_at"], r["error_probability"]) for r in records] == [
        ("ann", True, None, 0),
        ("bob", False, 1, 0),
        ("cy", False, 1, 0),
    ]


def test_rows_are_otherwise_in_the_order_of_the_file(cli, write):
    flags = ["-c", "event", "--pattern", "(pay login){2} ."]
    (record,) = cli.json("verify", "pattern", write("log.csv", LOG), *flags)
    assert (record["ok"], record["events"]) == (True, 5)


def test_empty_input_matches_only_a_pattern_that_allows_it(cli, write):
    empty = write("empty.csv", "")
    assert [cli("verify", "pattern", empty, "--pattern", p).code for p in ("a*", "a+")] == [0, 1]


def test_bad_usage_is_one_line(cli, write):
    command = ["verify", "pattern", write("log.csv", LOG)]
    assert "needs --pattern" in cli.error(*command)
    assert "--column" in cli.error(*command, "--pattern", "a")
    assert "backreference" in cli.error(*command, "--pattern", r"(a) \1")
