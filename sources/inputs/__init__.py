"""Finding the files that a path, a glob or a URL stands for."""
