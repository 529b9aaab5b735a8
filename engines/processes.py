"""Background servers that outlive the command that starts them, each known by a file."""

import contextlib
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INSTALLED = ROOT / "build" / "engines"
RUNNING = Path(os.environ.get("CLUSTER_FOLDER") or ROOT / "build" / "cluster")
HOST = "127.0.0.1"


class Server:
    def __init__(self, name: str) -> None:
        self.name = name
        self.log, self._record = RUNNING / f"{name}.log", RUNNING / f"{name}.pid"

    @staticmethod
    def all() -> list["Server"]:
        return [Server(path.stem) for path in sorted(RUNNING.glob("*.pid"))]

    def start(self, command: Sequence[object]) -> None:
        if self.pid():
            raise SystemExit(f"{self.name} is already running; `make cluster-stop` ends it")
        temporary = RUNNING / "tmp"
        temporary.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab") as log:
            process = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=RUNNING,
                env=os.environ | {"NO_GCE_CHECK": "true", "TMPDIR": str(temporary)},
                start_new_session=True,
            )
        self._record.write_text(f"{process.pid}\n{_started(process.pid)}")

    def pid(self) -> int | None:
        """None if it has ended, even if another process has since been given its number."""
        if not self._record.exists():
            return None
        pid, _, started = self._record.read_text().partition("\n")
        return int(pid) if started and _started(int(pid)) == started else None

    def kill(self) -> None:
        """Ends it and its children without warning, as the loss of a machine would."""
        if pid := self.pid():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(pid, signal.SIGKILL)
            while self.pid():
                time.sleep(0.05)
        self._record.unlink(missing_ok=True)

    def wait_until(self, ready: Callable[[], object], seconds: float = 180) -> None:
        deadline = time.monotonic() + seconds
        while self.pid() and time.monotonic() < deadline:
            with contextlib.suppress(OSError):
                if ready():
                    return
            time.sleep(0.3)
        raise SystemExit(f"{self.name} did not start; see {self.log}")


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def check_free(*ports: int) -> None:
    if taken := [port for port in ports if listens(port)]:
        raise SystemExit(f"port {taken[0]} is in use; if by this cluster, run `make cluster-stop`")


def java(engine: str, heap: str, main: str, *arguments: object) -> list[object]:
    packages = ("lang", "util", "util.concurrent", "util.concurrent.atomic", "net", "io", "nio")
    opened = [*(f"java.{package}" for package in packages), "sun.nio.ch"]
    return [
        "java",
        f"-Xmx{heap}",
        "-XX:+UseSerialGC",  # several small JVMs share a few cores
        "-XX:-UsePerfData",
        f"-Djava.io.tmpdir={RUNNING / 'tmp'}",
        "-Dorg.slf4j.simpleLogger.showDateTime=true",
        *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in opened),
        *("-cp", f"{INSTALLED / engine}:{INSTALLED / engine}/*", main, *arguments),
    ]


def _started(pid: int) -> str:
    """When a process began; nothing if it is gone, or only waits to be reaped."""
    asked = ["ps", "-o", "stat=", "-o", "lstart=", "-p", str(pid)]
    state, _, time = (
        subprocess.run(asked, capture_output=True, text=True).stdout.strip().partition(" ")
    )
    return "" if state.startswith("Z") else time.strip()
