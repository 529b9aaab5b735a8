"""Is the data intact? Checks that take a few words of memory, and never fail good data."""
