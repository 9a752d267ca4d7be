"""Stage 4. Judge the claims of the theorem on the steps that conform."""
