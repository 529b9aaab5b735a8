"""How far off each estimator is, and how often its interval holds the truth."""
