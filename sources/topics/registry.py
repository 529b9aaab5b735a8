"""Records framed for a Schema Registry: a zero byte, a schema's 4-byte id, and JSON or Avro.

Each becomes plain JSON, so a framed topic has the columns and types of any other. The registry is
asked once for each id.
"""

import base64
import datetime as dt
import decimal
import http.client
import io
import json
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import fastavro

from ..errors import InputError

URL, USER = SETTINGS = "schema.registry.url", "basic.auth.user.info"
"""Kafka settings that are for the registry, and unknown to librdkafka."""
PATIENCE = 20  # seconds
_HEADER = 5  # bytes


class Undecodable(bytes):
    """A record as it came, and the ``cause`` for which it is a bad row."""

    cause: str

    def because(self, cause: str) -> Self:
        self.cause = cause
        return self


class _Schema(NamedTuple):
    kind: str
    """AVRO, JSON or PROTOBUF."""
    avro: Any = None


def schema_id(value: bytes) -> int:
    """0, which no schema has, if the value is not framed."""
    framed = len(value) >= _HEADER and value[0] == 0
    return int.from_bytes(value[1:_HEADER], "big") if framed else 0


class Registry:
    """Without an address it can still unframe JSON, which needs no schema."""

    def __init__(self, settings: Mapping[str, str]) -> None:
        self.urls = [url.strip().rstrip("/") for url in settings.get(URL, "").split(",") if url]
        self._user = settings.get(USER)
        self._schemas: dict[int, _Schema | None] = {}
        if any("@" in url or not url.startswith(("http://", "https://")) for url in self.urls):
            raise InputError(
                f"{URL} is an address such as http://host:8081; a user and password go in {USER}"
            )

    def value(self, value: bytes) -> bytes:
        """JSON if it was framed. A registry that fails is an error, and never a bad row."""
        if not (number := schema_id(value)):
            return value
        payload = value[_HEADER:]
        if not self.urls:
            if payload.lstrip().startswith(b"{"):
                return payload
            cause = f"it is framed for a Schema Registry; give the Kafka setting {URL}"
            return Undecodable(value).because(cause)
        if (schema := self._schema(number)) is None:
            return Undecodable(value).because(f"the registry has no schema {number}")
        if schema.kind == "JSON":
            return payload
        if schema.kind != "AVRO":
            raise InputError(f"schema {number} is {schema.kind}; only JSON and Avro are read")
        try:
            row = _read_avro(payload, schema.avro)
        except ValueError:
            return Undecodable(value).because(f"it is not Avro of schema {number}")
        return _as_json(row if isinstance(row, dict) else {"value": row}).encode()

    def key(self, key: bytes) -> bytes:
        """A framed key as text. Any other stays as it is, as a binary number may look framed."""
        schema = self._schema(number) if self.urls and (number := schema_id(key)) else None
        if schema is None or schema.kind not in ("JSON", "AVRO"):
            return key
        payload = key[_HEADER:]
        try:
            found = _read_avro(payload, schema.avro) if schema.avro else json.loads(payload)
        except ValueError:
            return key
        return (found if isinstance(found, str) else _as_json(found)).encode(errors="replace")

    def _schema(self, number: int) -> _Schema | None:
        if number not in self._schemas:
            found = self._ask(f"schemas/ids/{number}")
            kind = found and found.get("schemaType", "AVRO")
            try:
                avro = self._parse(found, {}, set()) if kind == "AVRO" else None
            except (KeyError, TypeError, ValueError, fastavro.schema.SchemaParseException) as error:
                raise InputError(f"the registry's schema {number} is not Avro: {error}") from error
            self._schemas[number] = _Schema(kind, avro) if kind else None
        return self._schemas[number]

    def _parse(self, found: Any, named: dict[str, Any], seen: set[str]) -> Any:
        """The schemas that it refers to come first, and leave their types in ``named``."""
        for other in found.get("references") or ():
            subject = urllib.parse.quote(other["subject"], safe="")
            if (path := f"subjects/{subject}/versions/{int(other['version'])}") not in seen:
                seen.add(path)
                if (referred := self._ask(path)) is None:
                    raise ValueError(f"it refers to {other['subject']}, which is missing")
                self._parse(referred, named, seen)
        return fastavro.schema.expand_schema(
            fastavro.parse_schema(json.loads(found["schema"]), named)
        )

    def _ask(self, path: str) -> Any:
        """None if there is no such thing. Each address is tried in turn while they fail."""
        deadline = time.monotonic() + PATIENCE
        while True:
            for url in self.urls:
                try:
                    return self._get(f"{url}/{path}")
                except (OSError, http.client.HTTPException, ValueError) as error:
                    failure = InputError(f"the Schema Registry at {url} failed: {error}")
                    status = getattr(error, "code", 500)
                    if isinstance(error, ValueError) or (status < 500 and status != 429):
                        raise failure from error
            if time.monotonic() > deadline:
                raise failure
            time.sleep(PATIENCE / 40)

    def _get(self, url: str) -> Any:
        request = urllib.request.Request(url)
        if self._user:
            secret = base64.b64encode(self._user.encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {secret}")
        try:
            with urllib.request.urlopen(request, timeout=PATIENCE) as answer:
                found = json.load(answer)
        except urllib.error.HTTPError as refusal:
            with refusal:
                # A registry's own codes are 40401 and up; a plain 404 means a wrong address.
                if refusal.code == 404 and b"4040" in refusal.read():
                    return None
            raise
        if not isinstance(found, dict) or "schema" not in found:
            raise ValueError("its answer is not a schema")
        return found


def _read_avro(payload: bytes, schema: Any) -> Any:
    try:
        row = fastavro.schemaless_reader(stream := io.BytesIO(payload), schema)
    except Exception as error:  # damaged bytes raise nearly anything
        raise ValueError(error) from error
    if stream.tell() < len(payload):
        raise ValueError("bytes are left over")
    return row


def _as_json(value: Any) -> str:
    return json.dumps(value, default=_plain)


def _plain(value: Any) -> Any:
    """What stands in JSON for one of Avro's other types. No digit of a decimal is lost."""
    if isinstance(value, (dt.date, dt.time)):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode("latin-1")  # as in Avro's own JSON
    if isinstance(value, decimal.Decimal):
        if value == int(value):
            return int(value)
        if decimal.Decimal(repr(float(value))) == value:
            return float(value)
    return str(value)
