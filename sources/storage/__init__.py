"""The bytes of files, buckets and pipes."""
