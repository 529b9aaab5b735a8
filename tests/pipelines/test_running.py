"""Launching, as far as it can be seen without an engine; the rest is in tests/engines."""

import io
import subprocess
import sys
import zipfile

import pytest

from beamsketch.pipelines.cli import beam_flags
from beamsketch.pipelines.output.series import Series
from beamsketch.pipelines.running.launcher import Launcher
from beamsketch.pipelines.running.results import SendAll
from beamsketch.pipelines.running.worker_wheel import write_wheel
from beamsketch.sources import InputError
from tests.conftest import ROOT

RUNNERS = ROOT / "configs" / "runners"
# A dry run connects to nothing, even if a refusal were missed.
FAR = ("--runner=FlinkRunner", "--job_endpoint=flink.invalid:8099", "--dry_run")
DOCKER = (*FAR, "--environment_type=DOCKER")


@pytest.mark.parametrize(
    ("flags", "remote"),
    [
        ("", False),
        ("--runner=PrismRunner", False),
        ("--runner=FlinkRunner", False),
        ("--runner=SparkRunner", False),
        ("--runner=FlinkRunner --flink_master=flink.invalid:8081", True),
        ("--runner=SparkRunner --spark_master_url=spark://spark.invalid:7077", True),
        ("--runner=PortableRunner --job_endpoint=localhost:8099", True),  # in Docker
        ("--runner=PortableRunner --job_endpoint=a.invalid:1 --environment_type=LOOPBACK", False),
        ("--runner=PortableRunner --job_endpoint=a.invalid:1 --environment_type=PROCESS", True),
        ("--runner=PortableRunner --job_endpoint=[::1]:1 --environment_type=EXTERNAL", False),
    ],
)
def test_the_options_tell_whether_workers_are_elsewhere(flags, remote):
    assert Launcher(flags.split()).remote == remote


def test_what_remote_workers_cannot_reach_is_refused_before_submitting(cli, write, monkeypatch):
    path = write("visits.csv", "user\nann\n")
    shared = f"--temp_location={path.parent.as_uri()}"
    assert f"{path} is on this machine" in cli.error("top", path, *DOCKER, shared)
    monkeypatch.setattr(sys, "stdin", stdin := io.TextIOWrapper(io.BytesIO(b"a\n")))
    assert "standard input is on this machine" in cli.error("top", "-", *DOCKER, shared)
    assert stdin.buffer.tell() == 0
    assert "is on this machine" in cli.error(
        "filter", path.as_uri(), "--keys", path, *DOCKER, shared
    )
    assert "--temp_location" in cli.error("top", path.as_uri(), *DOCKER)
    assert "--temp_location" in cli.error("top", path.as_uri(), *DOCKER, "--temp_location=/tmp")
    code, out, err = cli("top", path.as_uri(), *DOCKER, shared, "--checkpointing_interval", "9")
    assert (code, out) == (0, "")
    assert "steps for FlinkRunner; not run" in err


@pytest.mark.parametrize("name", ["direct", "prism", "flink", "spark"])
def test_a_jobs_config_combines_with_a_runners(cli, write, name):
    path = write("visits.csv", "user\nann\n")
    job = write("job.yaml", f"command: top\ninputs: [{path.as_uri()}]\n")
    configs = ("--config", job, "--config", RUNNERS / f"{name}.yaml")
    code, _, err = cli("top", *configs, f"--temp_location={path.parent.as_uri()}", "--dry_run")
    assert code == 0
    assert f"for {name.title().replace('Direct', 'FnApi')}Runner" in err


@pytest.mark.parametrize(
    ("flags", "sent"),
    [
        (["--environment_type=DOCKER"], True),
        (["--environment_type=PROCESS", "--environment_config={}"], True),
        (["--extra_package=other-1.0.tar.gz", "--environment_type=DOCKER"], True),
        (["--environment_type=LOOPBACK"], False),
        (["--environment_type=DOCKER", "--environment_config=my/image"], False),
        (["--environment_type=DOCKER", "--sdk_container_image=my/image"], False),
        (["--extra_package=dist/beamsketch-0.1.0.tar.gz", "--environment_type=DOCKER"], False),
    ],
)
def test_the_package_is_sent_unless_the_workers_have_it(flags, sent, tmp_path):
    assert bool(Launcher([*FAR[:2], *flags])._package(str(tmp_path))) == sent


def test_kernels_for_another_system_are_not_sent(monkeypatch, tmp_path):
    launcher = Launcher([*FAR[:2], "--environment_type=DOCKER"])
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(InputError, match="--sdk_container_image"):
        launcher._package(str(tmp_path))


def test_the_workers_wheel_runs_with_nothing_else_of_ours(tmp_path):
    with zipfile.ZipFile(write_wheel(tmp_path, ["confluent-kafka"])) as wheel:
        wheel.extractall(tmp_path)
    (metadata,) = tmp_path.glob("*.dist-info/METADATA")
    assert ["confluent-kafka" in metadata.read_text(), "sympy" in metadata.read_text()] == [1, 0]
    assert "codecs" not in metadata.read_text()
    assert "Requires-Dist: pyarrow<" in metadata.read_text()  # Beam's own limit
    code = "import beamsketch.columns.hashing as kernel; print(kernel.__file__)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert loaded.startswith(str(tmp_path))


def test_results_that_never_came_are_not_taken_for_none(tmp_path):
    with pytest.raises(InputError, match="--temp_location"):
        SendAll(str(tmp_path / "results")).receive()


def test_the_flags_read_from_beams_source_are_those_of_its_parser():
    assert beam_flags.names() <= set(beam_flags._parser()._option_string_actions)
    assert len(beam_flags.names()) > 150


def test_an_endless_output_grows_if_it_can_and_is_otherwise_a_file_at_a_time(write, tmp_path):
    lines, table = Series(str(write("a.jsonl", "old\n"))), Series(str(tmp_path / "b.v1.csv"))
    for content in (b"1\n", b"2\n"):
        lines.add(content)
        table.add(content)
    assert (tmp_path / "a.jsonl").read_text() == "1\n2\n"
    assert [path.read_text() for path in sorted(tmp_path.glob("b-*Z-*.v1.csv"))] == ["1\n", "2\n"]
