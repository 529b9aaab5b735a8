"""What each command asks of its input, and how the results become records."""
