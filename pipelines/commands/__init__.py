"""Each command's flags and help. These modules import neither Beam nor NumPy."""

from . import (
    cache,
    count,
    frequency,
    membership,
    minimax,
    plan,
    profile,
    recent,
    sampling,
    skew,
    top,
)

_MODULES = (
    profile,
    top,
    count,
    frequency,
    skew,
    sampling,
    membership,
    recent,
    cache,
    plan,
    minimax,
)

COMMANDS = {command.name: command for module in _MODULES for command in module.COMMANDS}
