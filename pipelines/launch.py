"""Running a pipeline on the chosen runner, and bringing its results back."""

import base64
import contextlib
import os
import pickle
import re
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import (
    DirectOptions,
    GoogleCloudOptions,
    PipelineOptions,
    StandardOptions,
)
from apache_beam.runners import create_runner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from . import in_process
from .errors import InputError
from .output.progress import progress_bar

Build = Callable[[beam.Pipeline], beam.PCollection]


class Launcher:
    """With no ``--runner``, jobs run in this process on all cores, and open no port."""

    def __init__(self, beam_arguments: Sequence[str]) -> None:
        self.run_id = uuid.uuid4().hex
        self._options = PipelineOptions(list(beam_arguments))
        self._runner_name = self._options.view_as(StandardOptions).runner
        direct = self._options.view_as(DirectOptions)
        chosen = any(word.startswith("--direct_num_workers") for word in beam_arguments)
        self.workers: int = (chosen and direct.direct_num_workers) or _cores()
        self.in_process = not self._runner_name and direct.direct_running_mode != "multi_processing"
        if not self._runner_name:
            # In-memory workers are threads, and the kernels and Arrow work without the GIL.
            direct.direct_num_workers = self.workers

    def collect(
        self, build: Build, input_bytes: int | None = None, given: list[Any] | None = None
    ) -> list[Any]:
        """Runs the pipeline that ``build`` makes, and returns its output in no fixed order.

        In this process, ``given`` is left in ``in_process`` for the workers.
        """
        pipeline = beam.Pipeline(self._runner(), self._options)
        results = build(pipeline)
        if self.in_process:
            return self._collect_in_memory(pipeline, results, input_bytes, given or [])
        with self.scratch() as prefix:
            results | "Pickle" >> beam.Map(_pickled) | "Results" >> beam.io.WriteToText(prefix)
            _run_elsewhere(pipeline)
            return [
                pickle.loads(base64.b64decode(line))
                for file in FileSystems.match([f"{prefix}-*"])[0].metadata_list
                for line in _read_whole(file.path).splitlines()
            ]

    def _runner(self) -> Any:
        try:
            return create_runner(self._runner_name) if self._runner_name else FnApiRunner()
        except (ImportError, ValueError) as refusal:
            raise InputError(f"--runner: {refusal}") from refusal

    def _collect_in_memory(
        self,
        pipeline: beam.Pipeline,
        results: beam.PCollection,
        input_bytes: int | None,
        given: list[Any],
    ) -> list[Any]:
        run = in_process.runs[self.run_id] = in_process.Run(given=given)
        results | "Results" >> beam.Map(_keep, self.run_id)
        try:
            with progress_bar(lambda: run.bytes_read, input_bytes, shown=not given):
                pipeline.run().wait_until_finish()
        finally:
            run.stopped = True
            del in_process.runs[self.run_id]
        return run.results

    @contextlib.contextmanager
    def scratch(self) -> Iterator[str]:
        """A prefix for files that the workers write and the launcher reads."""
        shared = self._options.view_as(GoogleCloudOptions).temp_location
        if not shared:
            with tempfile.TemporaryDirectory(prefix="beamsketch-") as folder:
                yield os.path.join(folder, "results")
            return
        prefix = FileSystems.join(shared, f"beamsketch-{uuid.uuid4().hex}")
        try:
            yield prefix
        finally:
            written = FileSystems.match([f"{prefix}-*"])[0].metadata_list
            FileSystems.delete([file.path for file in written])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _keep(result: Any, run_id: str) -> None:
    in_process.find(run_id).results.append(result)


def _pickled(result: Any) -> bytes:
    return base64.b64encode(pickle.dumps(result))


def _read_whole(path: str) -> bytes:
    with FileSystems.open(path) as file:
        return file.read()


def _run_elsewhere(pipeline: beam.Pipeline) -> None:
    try:
        result = pipeline.run()
        result.wait_until_finish()
    except InputError:
        raise
    except Exception as failure:
        # A worker's exception comes back as the text of its traceback.
        found = re.search(r"\bInputError: (.*)", str(failure))
        if found:
            raise InputError(found[1]) from failure
        raise
    if result.state != "DONE":
        raise RuntimeError(f"the job ended in the state {result.state}")
