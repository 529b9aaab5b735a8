"""What every sketch shares: value identity, the hash, batches, sizing and bytes."""
