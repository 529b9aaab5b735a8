"""Prism, Beam's local portable runner."""

from .processes import INSTALLED, Server, check_free, listens

JOB_PORT = 8073
_MOST_KIB = 8 << 20


def start() -> None:
    check_free(JOB_PORT)
    server = Server("prism")
    # Given a feature that it lacks, Prism can take memory without end.
    capped = ["sh", "-c", f'ulimit -d {_MOST_KIB} && exec "$@"', "sh"]
    server.start([*capped, INSTALLED / "prism", "--job_port", JOB_PORT, "--serve_http=false"])
    server.wait_until(lambda: listens(JOB_PORT))
