"""Every config gives its local answer on each engine, with the flights in eight pieces."""

import json
import os
import subprocess

import grpc
import networkx as nx
import pandas as pd
import pytest
import yaml
from apache_beam.portability.api import beam_job_api_pb2 as api
from apache_beam.portability.api import beam_job_api_pb2_grpc as stubs

from beamsketch.pipelines.cli import beam_flags
from beamsketch.pipelines.commands import COMMANDS
from engines import flink, processes
from tests.conftest import ROOT
from tests.graphs import assert_odd_cycle

from .engines import FLINK, PRISM, SPARK

CONFIGS = {path.stem: yaml.safe_load(path.read_text()) for path in ROOT.glob("configs/*.yaml")}
WITHOUT_A_PIPELINE = {"schema", "plan", "plan minimax", "merge", "inspect"}
JOBS = sorted(name for name in CONFIGS if CONFIGS[name]["command"] not in WITHOUT_A_PIPELINE)
# These depend on the order of merging or on coin flips; the rest must not differ at all.
WITHIN_BOUNDS = {"aggregate", "check", "compare", "count", "profile", "stats"}
SAME_SKETCHES = {"distinct", "frequency", "repeats"}


@pytest.fixture(params=[PRISM, FLINK, SPARK], ids=str)
def engine(request):
    """Spark joins the others here, where every job is a batch."""
    return request.param


def test_every_command_has_a_config():
    assert {CONFIGS[name]["command"] for name in JOBS} == set(COMMANDS) - WITHOUT_A_PIPELINE


def assert_agree(ours, local):
    if isinstance(local, dict) and "lower" in local:
        assert max(ours["lower"], local["lower"]) <= min(ours["upper"], local["upper"])
    elif isinstance(local, dict):
        assert ours.keys() == local.keys()
        for name in local.keys() - {"top"}:
            assert_agree(ours[name], local[name])
        counts = {json.dumps(each["item"]): each["count"] for each in local.get("top", ())}
        for each in ours.get("top", ())[:3]:
            assert_agree(each["count"], counts[json.dumps(each["item"])])
    elif isinstance(local, list):
        for pair in zip(ours, local, strict=True):
            assert_agree(*pair)
    else:
        assert ours == (pytest.approx(local, rel=1e-12) if isinstance(local, float) else local)


def engines_and_jobs():
    """With TWO_ENGINES, as in CI, a job runs on Flink and on one of the other two."""
    for first, engine in enumerate((PRISM, SPARK)):
        names = JOBS[first::2] if os.environ.get("TWO_ENGINES") else JOBS
        yield from ((engine, name) for name in names)
    yield from ((FLINK, name) for name in JOBS)


@pytest.mark.parametrize(("engine", "name"), list(engines_and_jobs()), ids=str)
def test_a_config_gives_the_local_answer(cli, engine, name, flights_csv, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    inputs = [flights_csv if "flights" in path else path for path in CONFIGS[name]["inputs"]]
    words = ["run", f"configs/{name}.yaml", *inputs, "--split-size=4MB"]
    words += ["--confidence=0.9999"] * (name in WITHIN_BOUNDS)
    saved = [[f"--save={tmp_path / each}"] * (name in SAME_SKETCHES) for each in ("here", "there")]
    local = cli.json(*words, *saved[0])
    with engine.running_a_job():
        found = cli.json(*words, *saved[1], *engine.loopback)
    assert local or name == "diff"  # of a table and itself
    if name in WITHIN_BOUNDS:
        assert_agree(found, local)
    elif name == "graph-bipartite":  # which cycle is found depends on the order of merging
        routes = nx.Graph(pd.read_csv(flights_csv)[["origin", "dest"]].to_numpy().tolist())
        for (record,) in (found, local):
            assert record["bipartite"] is False
            assert_odd_cycle(routes, record["odd_cycle"])
    else:
        assert found == local
    if name in SAME_SKETCHES:
        assert (tmp_path / "here").read_bytes() == (tmp_path / "there").read_bytes()


def test_a_bad_row_is_named_or_kept_as_it_is_locally(cli, engine, write, tmp_path):
    path = write("ragged.csv", "a,b\n" + "1,2\n" * 90_000 + "1\n")
    with engine.running_a_job():
        assert cli.error("distinct", path, *engine.loopback) == cli.error("distinct", path)
    words = ("distinct", path, "--split-size=100KB", "--rejects")
    found = cli.json(*words, tmp_path / "there", *engine.loopback)
    assert found == cli.json(*words, tmp_path / "here")
    assert json.loads((tmp_path / "there").read_text())["row"] == "1"


@pytest.mark.parametrize("engine", [FLINK, SPARK], ids=str)
def test_the_runner_configs_work_as_they_are(cli, engine, flights, monkeypatch):
    monkeypatch.chdir(ROOT)
    job = ("top", "--config", "configs/top.yaml")
    with engine.running_a_job():
        assert cli.json(*job, "--config", f"configs/runners/{engine}.yaml") == cli.json(*job)


def test_beam_starts_its_own_prism_for_the_prism_config(cli, start, flights, tmp_path):
    started = tmp_path / "started"
    program = tmp_path / "prism"
    program.write_text(f'#!/bin/sh\ntouch {started}\nexec {processes.INSTALLED}/prism "$@"\n')
    program.chmod(0o755)
    job = ("top", flights, "-c", "dest", "--json")
    config = ROOT / "configs" / "runners" / "prism.yaml"
    command = start(*job, "--config", config, "--prism_location", program)
    assert (command.process.wait(), command.err, started.exists()) == (0, "", True)
    assert command.records() == cli.json(*job)


def test_the_job_server_knows_the_flags_that_are_passed_on_to_it():
    with grpc.insecure_channel(f"{processes.HOST}:{flink.JOB_PORT}") as channel:
        asked = api.DescribePipelineOptionsRequest()
        options = stubs.JobServiceStub(channel).DescribePipelineOptions(asked).options
    switches = {each.name for each in options if each.type == api.PipelineOptionType.BOOLEAN}
    assert set(beam_flags.SERVER_SWITCHES) <= switches
    assert set(beam_flags.SERVER_SETTINGS) <= {each.name for each in options} - switches


def test_diff_lists_the_same_rows_on_flink(cli, flights_csv, tmp_path):
    flights = pd.read_csv(flights_csv, usecols=["time_hour", "carrier", "flight", "distance"])
    flights.to_parquet(whole := tmp_path / "whole.parquet", row_group_size=50_000)
    flights.loc[::1_000, "distance"] += 1
    flights[5:].to_csv(damaged := tmp_path / "damaged.csv", index=False)
    words = ["diff", whole, damaged, "--key=time_hour", "--key=carrier", "--key=flight", "--json"]
    local = cli(*words)
    with FLINK.running_a_job():
        found = cli(*words, "--capacity=100", *FLINK.loopback)
    assert (local.code, local.out.count("\n")) == (1, 341)
    assert found[:2] == local[:2]


def test_the_job_servers_listen_on_loopback_alone():
    listening = subprocess.check_output(["ss", "-Hltnp"], text=True).splitlines()
    addresses = [line.split()[3] for line in listening if '"java"' in line]
    assert any(each.endswith(f":{flink.JOB_PORT}") for each in addresses)
    assert [each for each in addresses if processes.HOST not in each] == []
