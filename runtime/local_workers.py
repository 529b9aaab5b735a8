"""The local runner's workers: its threads, and the processes of its ``multi_processing`` mode."""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
import threading
import types
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def ending_bundles_promptly() -> Iterator[None]:
    """A bundle ends only when Beam's sampler of its time next wakes, which can take 0.2 seconds."""
    from apache_beam.runners.worker import statesampler

    sampler = statesampler.StateSampler
    vars(statesampler)["StateSampler"] = functools.partial(sampler, sampling_period_ms=4)
    try:
        yield
    finally:
        vars(statesampler)["StateSampler"] = sampler


@contextlib.contextmanager
def ending_worker_processes() -> Iterator[None]:
    """Kills a failed local job's worker processes, which Beam would wait for without end."""
    from unittest import mock

    from apache_beam.runners.portability import local_job_service
    from apache_beam.runners.portability.fn_api_runner.worker_handlers import WorkerHandlerManager

    workers: list[subprocess.Popen[bytes]] = []
    ended, close_all = threading.Event(), WorkerHandlerManager.close_all

    class Worker(subprocess.Popen[bytes]):
        def __init__(self, command: str, *, env: dict[str, str], **options: Any) -> None:
            command = f"exec {command}" if os.name == "posix" else command  # no shell in between
            super().__init__(command, env=env | {"TMPDIR": tempfile.gettempdir()}, **options)
            workers.append(self)
            if ended.is_set():
                self.kill()

        def wait(self, timeout: float | None = None) -> int:
            code = super().wait(timeout)
            self.returncode = 0 if ended.is_set() else code  # or Beam prints a traceback
            return code

    def end() -> None:
        ended.set()
        for worker in workers:
            worker.kill()

    def close(manager: Any) -> None:
        if sys.exception():
            end()
        close_all(manager)

    with (
        mock.patch.object(local_job_service, "subprocess", types.SimpleNamespace(Popen=Worker)),
        mock.patch.object(WorkerHandlerManager, "close_all", close),
    ):
        try:
            yield
        finally:
            end()
