"""Formulas in named variables: parsed into trees, never passed to `eval`."""

from refimpl.formulas.parser import FormulaError, parse, parse_number
from refimpl.formulas.tree import Formula

__all__ = ["Formula", "FormulaError", "parse", "parse_number"]
