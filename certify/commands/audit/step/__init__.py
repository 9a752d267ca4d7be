"""Stage 2. Take the true step from each recorded state, with a bound on its rounding error."""
