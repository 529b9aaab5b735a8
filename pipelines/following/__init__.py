"""Input that is still being written, answered window by window as each closes."""
