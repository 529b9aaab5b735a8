"""The command line. Its flags and JSON fields, and ``main``, are the public interface."""

from .cli import main

__all__ = ["main"]
