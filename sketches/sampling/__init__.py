"""Samples of rows and of keys."""
