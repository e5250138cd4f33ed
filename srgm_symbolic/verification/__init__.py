"""Claims about a model, and their verdicts."""
