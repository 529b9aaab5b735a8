"""Parsing, configs and exit codes."""

from .entry import main, run

__all__ = ["main", "run"]
