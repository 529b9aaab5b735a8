"""One SeaweedFS process, which serves S3 on loopback to a made-up user."""

import json
import shutil
import urllib.error
import urllib.request
import zlib

from .processes import HOST, INSTALLED, RUNNING, Server, check_free

PROGRAM = INSTALLED / "servers" / "bin" / "weed"
PORT = 8333
ENDPOINT = f"http://{HOST}:{PORT}"
ACCESS_KEY, SECRET_KEY, REGION = "made-up-key", "made-up-secret", "us-east-1"
FLAGS = (
    f"--s3_endpoint_url={ENDPOINT}",
    f"--s3_access_key_id={ACCESS_KEY}",
    f"--s3_secret_access_key={SECRET_KEY}",
    f"--s3_region_name={REGION}",
)
"""What Beam needs to reach it."""

_PORTS = {"master": 9333, "volume": 9340, "filer": 8888, "s3": PORT}
_FOLDER = RUNNING / "seaweed"
# It names sockets in /tmp after these, where servers in other network namespaces would meet them.
_FIRST_GRPC_PORT = 20_000 + zlib.crc32(bytes(_FOLDER)) % 2500 * len(_PORTS)
_GRPC_PORTS = {part: _FIRST_GRPC_PORT + n for n, part in enumerate(_PORTS)}
_USER = {
    "name": "tests",
    "credentials": [{"accessKey": ACCESS_KEY, "secretKey": SECRET_KEY}],
    "actions": ["Admin", "Read", "List", "Tagging", "Write"],
}


def start() -> None:
    """With no buckets."""
    check_free(*_PORTS.values(), *_GRPC_PORTS.values())
    shutil.rmtree(_FOLDER, ignore_errors=True)
    _FOLDER.mkdir(parents=True)
    (_FOLDER / "users.json").write_text(json.dumps({"identities": [_USER]}))
    resume()


def stop() -> None:
    Server("seaweed").kill()


def resume() -> None:
    """After ``stop``, with the buckets that it had."""
    server = Server("seaweed")
    server.start(
        [
            *(PROGRAM, "server", "-s3", f"-dir={_FOLDER}", f"-ip={HOST}", f"-ip.bind={HOST}"),
            *(f"-{part}.port={port}" for part, port in _PORTS.items()),
            *(f"-{part}.port.grpc={port}" for part, port in _GRPC_PORTS.items()),
            *(f"-{part}.localSocket={_FOLDER / part}.sock" for part in ("filer", "s3")),
            f"-s3.config={_FOLDER / 'users.json'}",
            "-s3.port.iceberg=0",
            "-master.telemetry=false",
            "-master.electionTimeout=1s",
            "-master.volumeSizeLimitMB=256",
            "-volume.max=1000",  # each bucket takes several
            "-volume.minFreeSpace=0",
        ]
    )
    server.wait_until(_answers)


def restart() -> None:
    stop()
    resume()


def _answers() -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        direct.open(ENDPOINT, timeout=5).close()
    except urllib.error.HTTPError as refusal:
        return refusal.code < 500
    return True
