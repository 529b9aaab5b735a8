"""All that depends on Beam's internals or changes the process, each with its reason.

Where a hook is missing from a newer Beam, the plain path is taken. This imports Beam late.
"""

import argparse
import atexit
import contextlib
import gc
import importlib.util
import io
import logging
import re
import sys
import threading
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any


@contextlib.contextmanager
def without_logs() -> Iterator[None]:
    """Beam logs to the root logger, and gives it a handler on standard error if it has none."""
    root = logging.getLogger()
    handlers, level, root.handlers = root.handlers, root.level, [logging.NullHandler()]
    try:
        yield
    finally:
        root.handlers = handlers
        root.setLevel(level)


@contextlib.contextmanager
def without_worker_tracebacks() -> Iterator[None]:
    """Loopback workers print failed bundles and closed connections, even after their job ends."""
    shown, thread = sys.stderr, threading.current_thread()

    class OneThread(io.TextIOBase):
        def write(self, text: str) -> int:
            return shown.write(text) if threading.current_thread() is thread else len(text)

    hidden: Any = OneThread()
    with contextlib.redirect_stderr(hidden):
        yield


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """Importing Beam makes no garbage, and is a quarter faster when none is looked for."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class _UnwantedImports:
    """Beam and Arrow import these if they can, for half a second, and no command needs them."""

    def find_spec(self, name: str, *_: object) -> None:
        # Beam's own __init__ skips Google's connectors, which a runner may import later.
        starting = not hasattr(sys.modules.get("apache_beam"), "__version__")
        unused = name in ("pandas", "bson", "pymongo")
        if unused or (starting and name == "apache_beam.io.gcp.bigquery"):
            raise ModuleNotFoundError(f"the command line runs without {name}", name=name)


class _ImportedWhenUsed(types.ModuleType):
    """Beam imports boto3 if it can, for a sixth of a second, and only ``s3://`` needs it."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name not in ("__path__", "__version__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)


@contextlib.contextmanager
def own_process(patches: contextlib.ExitStack) -> Iterator[None]:
    """Only for a process that ends with its command, as Arrow remembers that pandas was missing."""
    atexit.register(id, patches)  # unreferenced, they would be undone as garbage
    sys.meta_path.insert(0, _UnwantedImports())
    if "boto3" not in sys.modules and (spec := importlib.util.find_spec("boto3")):
        sys.modules["boto3"] = _ImportedWhenUsed("boto3")
        sys.modules["boto3"].__spec__ = spec
    gc.set_threshold(100_000, 50, 100)  # looking for cycles among many results takes seconds
    yield
    gc.freeze()  # spares the last collection, which takes a tenth of a second with Beam loaded


def flags_in_source() -> list[str]:
    """Reading Beam's flags from its source is a hundred times quicker than importing it."""
    spec: Any = importlib.util.find_spec("apache_beam")
    try:
        source = (Path(spec.origin).parent / "options" / "pipeline_options.py").read_text("utf-8")
    except OSError:
        return []
    source = source.partition("class StandardOptions(")[2]  # what comes before has examples
    declared = re.findall(r"""add_\w*argument\(((?:\s*(?:#.*|['"]--[\w-]+['"],))+)""", source)
    return [flag for first in declared for flag in re.findall(r"""['"](--[\w-]+)""", first)]


def beam_parser(kind: type[argparse.ArgumentParser]) -> argparse.ArgumentParser | None:
    """Beam has no public parser of its flags, and its own exits on a bad value."""
    from apache_beam.options import pipeline_options

    base = getattr(pipeline_options, "_BeamArgumentParser", None)
    if base is None or not hasattr(pipeline_options.PipelineOptions, "_add_argparse_args"):
        return None
    parser = type("BeamParser", (kind, base), {})(
        add_help=False, allow_abbrev=False, conflict_handler="resolve"
    )
    for options in pipeline_options.PipelineOptions.__subclasses__():
        options._add_argparse_args(parser)
    return parser
