"""Running a pipeline: here or on a cluster, and getting its results back."""
