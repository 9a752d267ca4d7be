"""Parameters that are formulas in k, judged at all k."""
