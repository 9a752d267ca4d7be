"""Claims, verdicts, and the runs on which they are decided."""
