"""The entry point. Nothing here imports Beam until the arguments are known to be good."""

import contextlib
import gc
import importlib
import logging
import os
import re
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from typing import NoReturn

from .arguments import parse
from .errors import BAD_INPUT, INTERRUPTED, JOB_FAILED, PIPE_CLOSED, DryRun, InputError
from .output.text import printable


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, as ``beamsketch`` does with these arguments, and returns its exit code."""
    argv = list(sys.argv[1:] if argv is None else argv)
    verbose = "--verbose" in argv
    try:
        with _beam_logs(shown=verbose):
            command, options = parse(argv)
            verbose = options.verbose
            module, _, function = command.job.partition(":")
            with _without_collection():
                job = getattr(importlib.import_module(f".jobs.{module}", __package__), function)
            return job(options)
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except DryRun:
        return 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except Exception as failure:
        if verbose:
            traceback.print_exc()
        if isinstance(failure, InputError):
            return _fail(failure.message, BAD_INPUT)
        return _fail(f"{_cause(failure)} (--verbose shows where)", JOB_FAILED)


class _Unwanted:
    """Beam and Arrow import these if they can, for half a second, and no command needs them."""

    _NAMES = ("pandas", "bson", "pymongo")

    def find_spec(self, name: str, *_: object) -> None:
        # Beam's own __init__ passes over Google's connectors, which a runner may import later.
        beam = getattr(sys.modules.get("apache_beam"), "__version__", None)
        if name in self._NAMES or (name == "apache_beam.io.gcp.bigquery" and beam is None):
            raise ModuleNotFoundError(f"the command line runs without {name}", name=name)


def run() -> NoReturn:
    sys.meta_path.insert(0, _Unwanted())
    if "--verbose" not in sys.argv:
        # Beam goes on reporting while it shuts down, after main has returned.
        logging.disable(logging.CRITICAL)
        threading.excepthook = _unless_hung_up_on
    # A job makes few cycles, and looking for them among many keys' results takes seconds.
    gc.set_threshold(100_000, 50, 100)
    code = main()
    gc.freeze()  # spares the last collection, which takes a tenth of a second with Beam loaded
    sys.exit(code)


def _unless_hung_up_on(failure: threading.ExceptHookArgs) -> None:
    """Beam's loopback workers each end with a traceback when a runner closes their connection."""
    if not failure.exc_type.__module__.startswith("grpc"):
        threading.__excepthook__(failure)


def _cause(failure: Exception) -> str:
    """One line. A runner's failure holds a worker's whole traceback, and gRPC's a dump."""
    text = str(failure.details() if hasattr(failure, "details") else failure).strip()
    inner = re.findall(r"^[\w.]+(?:Error|Exception): .*", text, re.MULTILINE)
    return inner[-1] if inner else f"{type(failure).__name__}: {''.join(text.splitlines()[:1])}"


def _fail(message: str, code: int) -> int:
    print(f"beamsketch: {printable(message)}", file=sys.stderr)
    return code


@contextlib.contextmanager
def _beam_logs(*, shown: bool) -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(before if shown else logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Importing Beam makes no garbage, and is a quarter faster when none is looked for."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
