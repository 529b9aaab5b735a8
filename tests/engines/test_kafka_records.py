"""Tombstones, keys and framed records on a real broker. The Schema Registry is a stand-in."""

import pytest

from tests.sources.registry_server import framed, serving

from .test_kafka import THEN

VISIT = {"type": "record", "name": "Visit", "fields": [{"name": "user", "type": "string"}]}


def counts(record):
    return {each["item"]: each["count"]["value"] for each in record["top"]}


@pytest.mark.parametrize(("value", "column"), [({"user": "a"}, "user"), (b"a", "line")])
def test_a_tombstone_is_null_and_has_its_key(topic, cli, value, column):
    topic.send([value, None], key="007")
    topic.send([value], 1, key="7")
    (record,) = cli.json("top", topic.url, "-c", column)
    assert (record["rows"], record["nulls"], counts(record)) == (3, 1, {"a": 2})
    assert counts(*cli.json("top", topic.url, "-c", "<key>")) == {"007": 2, "7": 1}
    assert [each["column"] for each in cli.json("distinct", topic.url)] == [column]
    assert len(cli.json("distinct", topic.url, "-c", column, "--by", "<key>")) == 2


def test_framed_json_and_avro_are_read_whole_and_as_a_stream(topic, cli, start, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    values = [framed(1, {"user": "a"}, VISIT)] * 3 + [framed(2, {"user": "b"}), None]
    topic.send(values, seconds=lambda _: THEN, key=framed(3, "k", "string"))
    assert "schema.registry.url" in cli.error("top", topic.url)
    with serving() as registry:
        registry.add(1, VISIT)
        registry.add(2, {}, schemaType="JSON")
        registry.add(3, "string")
        words = ("top", topic.url, "--kafka", f"schema.registry.url={registry.url}", "-c", "user")
        assert counts(*cli.json(*words)) == {"a": 3, "b": 1}
        command = start(*words, "--by", "<key>", "--window=30s", "--json")
        command.until_rows(5)
    (record,) = command.records()
    assert (record["key"], counts(record), record["bad_rows"]) == ("k", {"a": 3, "b": 1}, 0)
