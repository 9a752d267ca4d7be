"""Stage 3. Compare each recorded step with the true one, within the tolerance."""
