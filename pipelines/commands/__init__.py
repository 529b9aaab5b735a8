"""Each command's flags and help. These modules import neither Beam nor NumPy."""

from . import profile

COMMANDS = {command.name: command for module in (profile,) for command in module.COMMANDS}
