"""Which flags are Beam's, and whether their values are good."""

import argparse
import functools
import importlib.util
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .errors import InputError

# Only a job server knows these, and it cannot be asked before the job is built.
SERVER_SWITCHES = [
    "allow_non_restored_state",
    "disable_metrics",
    "externalized_checkpoints_enabled",
    "faster_copy",
    "finish_bundle_before_checkpointing",
    "force_unaligned_checkpoint_enabled",
    "load_balance_bundles",
    "object_reuse",
    "re_iterable_group_by_key_result",
    "retain_externalized_checkpoints_on_cancellation",
    "unaligned_checkpoint_enabled",
    "use_data_stream_for_batch",
]
SERVER_SETTINGS = [
    "auto_watermark_interval",
    "checkpoint_timeout_millis",
    "checkpointing_interval",
    "checkpointing_mode",
    "environment_expiration_millis",
    "execution_mode_for_batch",
    "execution_retry_delay",
    "flink_conf_dir",
    "latency_tracking_interval",
    "max_bundle_size",
    "max_bundle_time_mills",
    "min_pause_between_checkpoints",
    "num_concurrent_checkpoints",
    "number_of_execution_retries",
    "savepoint_path",
    "shutdown_sources_after_idle_ms",
    "state_backend",
    "state_backend_storage_path",
]


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message.removeprefix("argument "))


@functools.cache
def names() -> frozenset[str]:
    """Read from Beam's source, which is a hundred times quicker than importing it."""
    spec: Any = importlib.util.find_spec("apache_beam")
    source = (Path(spec.origin).parent / "options" / "pipeline_options.py").read_text("utf-8")
    source = source.partition("class StandardOptions(")[2]  # what comes before has examples
    declared = re.findall(r"""add_\w*argument\(((?:\s*(?:#.*|['"]--[\w-]+['"],))+)""", source)
    flags = (flag for first in declared for flag in re.findall(r"""['"](--[\w-]+)""", first))
    return frozenset([*flags, *(f"--{name}" for name in (*SERVER_SWITCHES, *SERVER_SETTINGS))])


def takes_a_value(flag: str) -> bool:
    return _parser()._option_string_actions[flag].nargs != 0


def check(words: Sequence[str]) -> None:
    if words:
        _parser().parse_args(words)


@functools.cache
def _parser() -> argparse.ArgumentParser:
    from apache_beam.options import pipeline_options

    # Beam's parser class has methods that its option classes call; ours has the errors we want.
    kind = type("BeamParser", (Parser, pipeline_options._BeamArgumentParser), {})
    parser = kind(add_help=False, allow_abbrev=False, conflict_handler="resolve")
    for name in SERVER_SWITCHES:
        parser.add_argument(f"--{name}", action="store_true")
    for name in SERVER_SETTINGS:
        parser.add_argument(f"--{name}")
    for options in pipeline_options.PipelineOptions.__subclasses__():
        options._add_argparse_args(parser)
    return parser
