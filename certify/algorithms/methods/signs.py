"""Invariants such as t > 0, which every step keeps by the signs of its factors and terms alone."""

from collections.abc import Mapping

from refimpl.formulas import Formula
from refimpl.formulas.tree import constant
from refimpl.methods import Definition

UNKNOWN, NONNEGATIVE, POSITIVE = range(3)
_AT_LEAST = dict.fromkeys(("sq", "norm", "abs", "sqrt", "first"), NONNEGATIVE) | {"exp": POSITIVE}


def keeps_signs(definition: Definition, fixed: Mapping[str, int]) -> bool:
    """`fixed` says what is known of the parameters and constants."""
    wanted: dict[str, int] = {}
    for link in definition.invariant:
        larger, smaller = (link.arguments * 2)[:2][:: -1 if "<" in link.kind else 1]
        is_sign = link.kind in ("<", "<=", ">", ">=") and smaller == constant(0)
        if not is_sign or larger.kind != "variable" or larger.name not in definition.state:
            return False
        needed = NONNEGATIVE if "=" in link.kind else POSITIVE
        wanted[larger.name] = max(needed, wanted.get(larger.name, UNKNOWN))
    known = {**fixed, **wanted, "k": NONNEGATIVE}
    for line in definition.step:
        if not line.arguments:
            known[line.name] = sign_of(definition.inlined(line.formula), known)
    return all(known[f"{name}_next"] >= needed for name, needed in wanted.items())


def sign_of(formula: Formula, known: Mapping[str, int]) -> int:
    """What is sure of a formula's value, wherever it has one."""

    def combine(node: Formula, signs: list[int]) -> int:
        match node.kind:
            case "number":
                return (node.value >= 0) + (node.value > 0)
            case "variable":
                return known.get(node.name, UNKNOWN)
            case "+":
                return min(signs) and max(signs)
            case "*" | "min":
                return min(signs)
            case "/":
                return signs[1] and signs[0]
            case "^":
                return signs[0]
            case "max":
                return max(signs)
            case "if":
                return min(signs[1:])
            case "sqrt" | "abs" if signs[0]:
                return signs[0]
        return _AT_LEAST.get(node.kind, UNKNOWN)

    return formula.fold(combine)
