"""Many groups of rows at once: numbering them, exact answers for them, and results as columns."""
