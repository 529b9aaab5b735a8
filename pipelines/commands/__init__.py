"""Each command's flags and help. These modules import neither Beam nor NumPy."""

from . import (
    cache,
    connectivity,
    count,
    frequency,
    matching,
    membership,
    minimax,
    pattern,
    plan,
    profile,
    recent,
    sampling,
    skew,
    stored,
    top,
    verify,
)

_SUMMARIES = (profile, top, count, frequency, skew, sampling, membership, recent, cache)
_MODULES = (*_SUMMARIES, connectivity, matching, verify, pattern, stored, plan, minimax)

COMMANDS = {command.name: command for module in _MODULES for command in module.COMMANDS}
