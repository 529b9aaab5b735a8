"""Coverage-guided fuzzing of the decoders; see ``__main__``."""
