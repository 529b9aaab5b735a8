"""One PostgreSQL server on loopback, with a new and empty database each time it starts."""

import contextlib
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from .processes import HOST, INSTALLED, RUNNING, Server, check_free

PORT, USER, PASSWORD = 5439, "tester", "made-up-password"
URL = f"postgresql://{USER}@{HOST}:{PORT}/postgres"
PROGRAMS = INSTALLED / "servers" / "bin"

_FOLDER = RUNNING / "postgres.folder"
"""Names the data's folder, which is a temporary one so that the server's user can reach it."""
_SETTINGS = {
    "listen_addresses": HOST,
    "port": PORT,
    "unix_socket_directories": "",
    "fsync": "off",
    "shared_memory_type": "mmap",
    "dynamic_shared_memory_type": "mmap",
}


def start() -> None:
    check_free(PORT)
    stop()
    RUNNING.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="beamsketch-postgres-"))
    _FOLDER.write_text(str(folder))
    (folder / "password").write_text(PASSWORD)
    server, as_user = Server("postgres"), _unprivileged(folder)
    create = [PROGRAMS / "initdb", "-D", folder / "data", "-U", USER, "--auth=scram-sha-256"]
    create += [f"--pwfile={folder / 'password'}", "--encoding=UTF8", "--no-locale", "--no-sync"]
    with server.log.open("ab") as log:
        command = [*as_user, *map(str, create)]
        if subprocess.run(command, stdout=log, stderr=log, cwd=folder).returncode:
            raise SystemExit(f"postgres did not start; see {server.log}")
    settings = [f"--{name}={value}" for name, value in _SETTINGS.items()]
    server.start([*as_user, PROGRAMS / "postgres", "-D", folder / "data", *settings])
    ask = [str(PROGRAMS / "pg_isready"), "--quiet", f"--dbname={URL}"]
    server.wait_until(lambda: subprocess.run(ask).returncode == 0, 60)


def stop() -> None:
    """Ends the server and removes its data."""
    server = Server("postgres")
    if pid := server.pid():
        # Its children leave its process group, so it has to end them itself.
        os.kill(pid, signal.SIGQUIT)
        deadline = time.monotonic() + 10
        while server.pid() and time.monotonic() < deadline:
            time.sleep(0.05)
    server.kill()
    if _FOLDER.exists():
        shutil.rmtree(_FOLDER.read_text(), ignore_errors=True)
        _FOLDER.unlink()


def _unprivileged(folder: Path) -> list[str]:
    """What to put before a command, since PostgreSQL refuses to run as root."""
    if os.geteuid():
        return []
    user = pwd.getpwnam("nobody")
    readable = all(parent.stat().st_mode & 0o001 for parent in PROGRAMS.resolve().parents)
    if readable:
        with contextlib.suppress(OSError):  # in a user namespace, root is the only user
            for path in (folder / "password", folder):
                os.chown(path, user.pw_uid, user.pw_gid)
            return ["setpriv", f"--reuid={user.pw_uid}", f"--regid={user.pw_gid}", "--clear-groups"]
    # The same user as far as files go, but with another number and none of root's capabilities.
    return ["unshare", "--user", f"--map-user={user.pw_uid}", f"--map-group={user.pw_gid}"]
