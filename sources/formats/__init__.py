"""A module for each format, behind the interface of ``table_file``."""
