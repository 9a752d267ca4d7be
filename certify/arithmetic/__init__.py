"""The arithmetics beyond float64. No other package imports flint or mpmath."""
