"""Running a pipeline on the chosen runner, and bringing its results back."""

import contextlib
import os
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems
from apache_beam.options import pipeline_options as beam_options
from apache_beam.runners import create_runner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.utils.shared import Shared

from ...runtime.flags import has_flag
from ...runtime.local_workers import ending_bundles_promptly, ending_worker_processes
from ...runtime.placement import Placement, count_cores, is_a, is_cluster, placement
from ...sources import InputError, ReadTables
from ...sources.errors import warn
from ...sources.storage import files
from ...sources.storage.stores import is_url, without_file_scheme
from ..errors import DryRun
from ..output.files import check_url
from ..output.progress import progress_bar
from .flink import cancel_on_flink
from .results import SendAll
from .worker_wheel import write_wheel

Build = Callable[[beam.Pipeline], beam.PCollection | tuple[beam.PCollection, ...]]

# The user's own flags come after these, and so win.
_KEEP_WORKERS = "--environment_cache_millis=30000"  # Flink would start them anew for each stage
_STREAMING = (
    "--streaming",
    "--checkpointing_interval=10000",
    # Otherwise Flink holds the output of a bundle that a checkpoint ends until the next bundle,
    # and the step that deals out a topic's partitions has only one.
    "--finish_bundle_before_checkpointing",
)


class Launcher:
    """With no ``--runner``, jobs run in this process on all cores, and open no port."""

    def __init__(self, beam_arguments: Sequence[str]) -> None:
        self._arguments = list(beam_arguments)
        self._given = given = beam_options.PipelineOptions(self._arguments)
        FileSystems.set_options(given)  # inputs are listed before there is a pipeline
        self.runner = self._new_runner()
        self._placement = placement(self.runner, given)
        self._local = isinstance(self.runner, FnApiRunner)
        self.in_process = self._placement is Placement.THREADS
        self.remote = self._placement is Placement.REMOTE
        self.on_cluster = is_cluster(self.runner, given)
        self.resumes = has_flag(given, "--savepoint_path")
        """Whether the job goes on where an earlier one stopped."""
        self.dry = bool(given.view_as(beam_options.TestOptions).dry_run)
        self._temp_location = given.view_as(beam_options.GoogleCloudOptions).temp_location
        self.also_needed: set[str] = set()
        """Optional requirements that this job's workers have."""

    def collect(
        self,
        build: Build,
        reads: Sequence[ReadTables] = (),
        *,
        serial: bool = False,
        in_a_dry_run: list[Any] | None = None,
    ) -> list[Any]:
        """Runs the pipeline that ``build`` makes of ``reads``, and returns its output in any order.

        A dry run ends here, unless there is something to go on with ``in_a_dry_run``.
        """
        if self.in_process and not self.dry:
            return self._collect_in_memory(build, reads, serial)
        with self.scratch() as prefix:
            send = SendAll(prefix)
            try:
                with self.submitted(
                    lambda pipeline: _joined(build(pipeline)) | "Results" >> send
                ) as job:
                    job.wait_until_finish()
                    if job.state != "DONE":
                        raise RuntimeError(f"the job ended in the state {job.state}")
            except DryRun:
                if in_a_dry_run is None:
                    raise
                return in_a_dry_run
            return send.receive()

    @contextlib.contextmanager
    def submitted(
        self, build: Callable[[beam.Pipeline], object], *, streaming: bool = False
    ) -> Iterator[Any]:
        """Starts a pipeline and gives its ``PipelineResult``. It does not outlive the block."""
        with tempfile.TemporaryDirectory(prefix="beamsketch-") as folder:
            words = [_KEEP_WORKERS, f"--job_name=beamsketch-{uuid.uuid4().hex[:12]}"]
            words += _STREAMING if streaming else ()
            pipeline = self._pipeline([*words, *self._package(folder)])
            name = pipeline.options.view_as(beam_options.GoogleCloudOptions).job_name
            build(pipeline)
            if self.dry:
                self._rehearse(pipeline)
            processes = self._local and not self.in_process
            workers = ending_worker_processes() if processes else contextlib.nullcontext()
            with self._explaining_failures(), workers:
                job = pipeline.run()
                try:
                    yield job
                except BaseException:
                    self._cancel(job, name)
                    raise
                if streaming:
                    self._cancel(job, name)

    @contextlib.contextmanager
    def scratch(self) -> Iterator[str]:
        """A prefix for files that the workers write and the launcher reads."""
        self._check_temp_location()
        shared = without_file_scheme(self._temp_location or "")
        if not is_url(shared):
            os.makedirs(shared or ".", exist_ok=True)
            with tempfile.TemporaryDirectory(prefix="beamsketch-", dir=shared or None) as folder:
                if shared:  # a cluster's workers may run as another user
                    os.chmod(folder, os.stat(shared).st_mode)
                yield os.path.join(os.path.abspath(folder), "results")
            return
        check_url(shared.rstrip("/") + "/", "--temp_location")
        prefix = f"{shared.rstrip('/')}/beamsketch-{uuid.uuid4().hex}"
        try:
            yield prefix
        finally:
            try:
                files.delete([] if self.dry else files.files_at(f"{prefix}-"))
            except InputError as failure:  # it must not hide the answer, or the job's own error
                warn(f"temporary files may be left: {failure}")

    def _cancel(self, job: Any, name: str) -> None:
        with contextlib.suppress(Exception):
            if job.state in ("DONE", "FAILED"):
                return
        # Flink is told first, as cancelling in Beam also ends any loopback workers.
        if is_a(self.runner, "FlinkRunner"):
            master = self._given.view_as(beam_options.FlinkRunnerOptions).flink_master
            served = self._given.view_as(beam_options.PortableOptions).job_endpoint
            if served or not master.startswith("["):  # otherwise Flink ends with its job server
                cancel_on_flink(name, None if master.startswith("[") else master)
        with contextlib.suppress(Exception):  # its runner may have no way
            job.cancel()

    def _check_temp_location(self) -> None:
        dataflow = is_a(self.runner, "DataflowRunner")
        if self.remote and ("gs://" if dataflow else "://") not in (self._temp_location or ""):
            other = "" if dataflow else ", or file:///folder if every machine has that folder"
            raise InputError(
                "workers on other machines send their results through --temp_location, which "
                f"must be a URL such as gs://bucket/tmp{other}"
            )

    def _new_runner(self) -> Any:
        name = self._given.view_as(beam_options.StandardOptions).runner
        try:
            return create_runner(name) if name else FnApiRunner()
        except (ImportError, ValueError) as refusal:
            raise InputError(f"--runner: {refusal}") from refusal

    def _pipeline(self, defaults: Sequence[str]) -> beam.Pipeline:
        """Runners change their options, so each pipeline has its own."""
        # In-memory workers are threads, and the kernels and Arrow work without the GIL.
        workers = [f"--direct_num_workers={count_cores()}"] if self._local else []
        options = beam_options.PipelineOptions([*workers, *defaults, *self._arguments])
        try:
            return beam.Pipeline(self._new_runner(), options)
        except ValueError as refusal:
            raise InputError(" ".join(str(refusal).split())) from refusal

    def _package(self, folder: str) -> list[str]:
        """The flag that sends workers the package, unless they have it or the user sends it."""
        given = self._given
        portable = given.view_as(beam_options.PortableOptions)
        image = given.view_as(beam_options.WorkerOptions).sdk_container_image
        if (portable.environment_type or "DOCKER").upper() == "DOCKER":
            image = image or portable.environment_config
            image = image or portable.lookup_environment_option("docker_container_image")
        staged = given.view_as(beam_options.SetupOptions).extra_packages or ()
        has_it = image or any(Path(path).name.startswith("beamsketch") for path in staged)
        if has_it or self._placement in (Placement.THREADS, Placement.OWN_PYTHON):
            return []
        if self.remote and sys.platform != "linux":
            raise InputError(
                "the workers run Linux, and cannot use this machine's compiled kernels; name an "
                "image that has beamsketch with --sdk_container_image, or a Linux wheel of it "
                "with --extra_package"
            )
        return [f"--extra_package={write_wheel(Path(folder), self.also_needed)}"]

    def _rehearse(self, pipeline: beam.Pipeline) -> None:
        if is_a(self.runner, "DataflowRunner"):  # the one runner that knows --dry_run
            with self._explaining_failures():
                graph = pipeline.run().job.proto_pipeline
        else:
            graph = pipeline.to_runner_api()
        steps = sum(not each.subtransforms for each in graph.components.transforms.values())
        runner = type(self.runner).__name__
        print(f"beamsketch: built a job of {steps} steps for {runner}; not run", file=sys.stderr)
        raise DryRun

    def _collect_in_memory(self, build: Build, reads: Sequence[ReadTables], serial: bool) -> Any:
        pipeline, shared = self._pipeline(["--direct_num_workers=1"] if serial else ()), Shared()
        results = shared.acquire(_Elements)
        built = build(pipeline)
        for n, output in enumerate(built if isinstance(built, tuple) else [built]):
            output | f"Results{n}" >> beam.Map(lambda each: shared.acquire(_Elements).append(each))
        try:
            with progress_bar(reads), ending_bundles_promptly():
                pipeline.run().wait_until_finish()
        except BaseException as failure:
            for read in reads:
                read.progress.failure = failure
            raise
        return results

    @contextlib.contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except (InputError, BrokenPipeError):
            raise
        except ImportError as lack:
            raise InputError(f"--runner: {lack}") from lack
        except Exception as failure:
            if type(failure).__name__ == "FutureTimeoutError":
                server = self._given.view_as(beam_options.PortableOptions).job_endpoint
                raise InputError(f"no job server answers at {server}") from failure
            # A worker's exception comes back as the text of its traceback.
            if found := re.findall(r"\bInputError: (.*)", str(failure)):
                raise InputError(found[-1]) from failure
            raise


def _joined(built: Any) -> beam.PCollection:
    """Returns several outputs as one. Their types go first, or Flatten would give all one coder."""
    if not isinstance(built, tuple):
        return built
    untyped = (
        each | f"Any{n}" >> beam.Map(lambda e: e).with_output_types(object)
        for n, each in enumerate(built)
    )
    return list(untyped) | beam.Flatten()


class _Elements(list[Any]):
    """Unlike a plain list, it can be ``Shared`` with the workers in this process."""
