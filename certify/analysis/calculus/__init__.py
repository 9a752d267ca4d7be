"""Formulas on boxes: symbolic derivatives, interval values, and branch and bound."""
