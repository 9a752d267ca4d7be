"""Find why a trace fails."""
