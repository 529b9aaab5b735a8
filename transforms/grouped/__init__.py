"""``PerKey(by=...)``: one path for every mergeable sketch, whose cost follows rows and not keys."""
