"""Counts over the most recent part of a stream."""
