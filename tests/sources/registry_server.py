"""A stand-in for a Schema Registry on loopback, with the two requests that readers make."""

import contextlib
import io
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import fastavro


def framed(number, row, avro=None):
    """As Confluent's serializers write it: JSON, unless an Avro schema is given."""
    payload = io.BytesIO()
    if avro:
        fastavro.schemaless_writer(payload, avro, row)
    else:
        payload.write(json.dumps(row).encode())
    return b"\0" + number.to_bytes(4, "big") + payload.getvalue()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append((self.path, self.headers["Authorization"]))
        status, answer = 200, server.answers.get(self.path)
        if server.failures:
            status, answer = server.failures.pop(0), {}
        elif answer is None:
            status, answer = 404, {"error_code": 40403, "message": "Schema not found"}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *_):
        pass


class _Registry(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.answers, self.asked, self.failures = {}, [], []

    def add(self, number, schema, **more):
        self.answers[f"/schemas/ids/{number}"] = {"schema": json.dumps(schema), **more}


@contextlib.contextmanager
def serving():
    with _Registry() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()
