"""YAML configs: a command, its inputs, and its flags as keys."""

import argparse
import json
from typing import Any

from ...sources import InputError


def load(path: str) -> dict[str, Any]:
    import yaml

    try:
        with open(path, "rb") as file:
            # Every scalar stays text, as on a command line: 007, 1:30 and "no" are not converted.
            settings = yaml.load(file, yaml.BaseLoader)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        cause = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise InputError(f"{place}: not valid YAML: {cause}") from error
    if not isinstance(settings, dict):
        raise InputError(f"{path}: a config is a list of `name: value` lines")
    return settings


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def as_flags(settings: dict[str, Any], parser: argparse.ArgumentParser) -> list[str]:
    """One ``--flag=value`` word a setting. A list repeats the flag."""
    known = parser._option_string_actions
    flags = []
    for name, setting in settings.items():
        spellings = (f"--{name.replace('_', '-')}", f"-{name}")
        flag = next((spelling for spelling in spellings if spelling in known), f"--{name}")
        if flag == "--config":
            raise InputError("a config cannot name another; repeat --config instead")
        if isinstance(setting, dict):  # for us, NAME=VALUE pairs; for Beam, JSON
            pairs = [f"{key}={value}" for key, value in setting.items()]
            setting = pairs if flag in known else json.dumps(setting)
        for value in as_list(setting):
            switch = str(value).lower()
            takes_a_value = flag in known and known[flag].nargs != 0
            if takes_a_value or switch not in ("true", "false"):
                flags.append(f"{flag}={value}")
            elif switch == "true":
                flags.append(flag)
            elif (negation := f"--no-{flag[2:]}") in known:
                flags.append(negation)
    return flags
