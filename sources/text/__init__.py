"""From text to typed columns: encodings, dialects, numbers and times."""
