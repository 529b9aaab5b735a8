"""Whether an ordered stream belongs to a regular language."""
