"""Results, checkpoints and tables on disk."""
