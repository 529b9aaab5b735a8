"""What every transform shares: the generic combiner, keys, and grouping inside batches."""
