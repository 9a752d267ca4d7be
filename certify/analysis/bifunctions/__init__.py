"""Decide the Ky Fan methods' hypotheses on a bifunction, at all points of C."""
