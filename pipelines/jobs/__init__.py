"""The Beam pipeline behind each command."""
