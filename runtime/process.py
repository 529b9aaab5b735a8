"""What the command line changes in its process, to start quickly and end cleanly."""

import atexit
import contextlib
import ctypes
import gc
import importlib.util
import io
import itertools
import logging
import os
import shutil
import sys
import tempfile
import threading
import types
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_FILES_AHEAD, _BYTES_AHEAD = 4, 64 << 20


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
def without_collection(*, for_good: bool) -> Iterator[None]:
    """Importing Beam makes no garbage, and is a quarter faster when none is looked for.

    ``for_good`` keeps all later collections from looking at what exists by then.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if for_good:
            gc.freeze()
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
    """Beam imports boto3 and httplib2 for a fifth of a second, and few jobs use either."""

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
    for name in ("boto3", "httplib2"):
        if name not in sys.modules and (spec := importlib.util.find_spec(name)):
            sys.modules[name] = _ImportedWhenUsed(name)
            sys.modules[name].__spec__ = spec
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's threads would spin on our cores
    _keep_freed_blocks()
    gc.set_threshold(100_000, 50, 100)  # looking for cycles among many results takes seconds
    yield
    gc.freeze()  # spares the last collection, which takes a tenth of a second with Beam loaded


def use_one_temporary_folder() -> None:
    """Puts all temporary files, Beam's too, in a folder that goes when the process ends."""

    def remove(folder: str) -> None:
        # Under another name, so that the threads of an abandoned job can add nothing to it.
        with contextlib.suppress(OSError):
            os.rename(folder, f"{folder}-old")
            folder = f"{folder}-old"
        shutil.rmtree(folder, ignore_errors=True)

    with contextlib.suppress(OSError):  # only a command that needs the folder reports this
        tempfile.tempdir = tempfile.mkdtemp(prefix="beamsketch-")
        atexit.register(remove, tempfile.tempdir)


def end_process(code: int, *, at_once: bool) -> NoReturn:
    """``at_once`` does not wait for Beam's threads, which would finish an abandoned job's work."""
    if at_once:
        atexit._run_exitfuncs()  # these stop Beam's servers and remove temporary files
        os._exit(code)
    try:
        print(end="", file=sys.stderr, flush=True)
    except OSError:  # Python would exit with 120 for the warnings that it cannot print
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    sys.exit(code)


def _keep_freed_blocks() -> None:
    """glibc returns each block of text to the system, which must then clear a new one."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def return_freed_blocks() -> None:
    """Hands back what the allocators keep for threads that have finished, between two passes."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def read_ahead(paths: Iterable[str]) -> None:
    """Has the system fetch the start of local files from the disk while Beam is imported."""
    files = [path for path in itertools.islice(paths, _FILES_AHEAD) if os.path.isfile(path)]

    def ask() -> None:
        for path in files:
            with contextlib.suppress(OSError), open(path, "rb") as file:
                os.posix_fadvise(file.fileno(), 0, _BYTES_AHEAD, os.POSIX_FADV_WILLNEED)

    if files and hasattr(os, "posix_fadvise"):
        threading.Thread(target=ask, daemon=True).start()
