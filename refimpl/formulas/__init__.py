"""Formulas in named variables: parsed into trees, never passed to `eval`.

One language serves the parts, the claims and the steps of method files.

- `tree`: a formula's tree, how to walk and rewrite it, and the value of a formula of numbers
- `parser`: numbers and arithmetic; `grammar` adds tests, `if`, `first` and memberships
- `vocabulary`: the names that a claim or a step may use, and which are numbers or vectors
- `evaluation`, `infinities`: the value of such a formula, in any arithmetic
- `notation`: a formula as text
- `expansion`: a formula multiplied out
"""

from refimpl.formulas.parser import FormulaError, parse, parse_number
from refimpl.formulas.tree import Formula

__all__ = ["Formula", "FormulaError", "parse", "parse_number"]
