"""The names that a step offers to a formula, and how formulas in them are written for people."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple, get_type_hints

from certify.arithmetic.printing import exact_text
from certify.engine.algorithm import Algorithm
from certify.engine.claim import Missing
from certify.engine.context import Context
from refimpl.arithmetic import number
from refimpl.formulas import Formula

SCALAR, VECTOR = "a number", "a vector"
GREEK = {
    "alpha": "α", "beta": "β", "gamma": "γ", "eta": "η", "kappa": "κ", "lambda": "λ",
    "mu": "μ", "xi": "ξ", "sigma": "σ",
}  # fmt: skip
_MARKS = {"_next": "⁺", "_hat": "\u0302", "_star": "*"}
_SUBSCRIPTS = str.maketrans("012", "₀₁₂")


class Quantity(NamedTuple):
    kind: str
    symbol: str
    value: Callable[[Context], Any]


def quantities(algorithm: Algorithm) -> dict[str, Quantity]:
    """The step's points, the solution, the start, the parameters and the constants."""
    found: dict[str, Quantity] = {}

    def offer(name: str, kind: str, value: Callable[[Context], Any]) -> None:
        found.setdefault(name, Quantity(kind, symbol(name, "L" in algorithm.parts), value))

    record = get_type_hints(algorithm.method.step)["return"]
    for name, annotation in record.__annotations__.items():
        declared = getattr(annotation, "__forward_arg__", annotation)
        if kind := {"Vector": VECTOR, "Scalar": SCALAR}.get(declared):
            offer(name, kind, partial(_recorded, name))
    for i, name in enumerate(algorithm.method.state):
        offer(f"{name}_star", VECTOR, partial(lambda i, c: c.solution[i], i))
        offer(f"{name}0", VECTOR, partial(lambda i, c: c.setting.start[i], i))
    for field in fields(algorithm.method):
        if field.type == "Parameter":
            for suffix, ahead in (("", 0), ("_next", 1)):
                value = partial(Context.parameter, name=field.name, ahead=ahead)
                offer(field.name.rstrip("_") + suffix, SCALAR, value)
    for name in algorithm.constants:
        offer(name, SCALAR, partial(Context.constant, name=name))
    offer("k", SCALAR, lambda c: number(c.k))
    return found


def _recorded(name: str, c: Context) -> Any:
    if getattr(c.s, name) is None:
        raise Missing(f"step {c.k} of this method does not compute {name}")
    return getattr(c.s, name)


def symbol(name: str, barred: bool = False) -> str:
    """x_next as x⁺. The decoupling paper writes its solution with a bar."""
    for suffix, mark in _MARKS.items():
        if name.endswith(suffix) and name != suffix:
            return symbol(name.removesuffix(suffix)) + (
                "\u0304" if barred and mark == "*" else mark
            )
    head, line, tail = name.partition("_")
    if re.fullmatch("[a-z][012]", name):
        return name.translate(_SUBSCRIPTS)
    return GREEK.get(head, head) + line + tail


def in_ascii(text: str) -> str:
    """The papers' notation, as the names and calls that the parser reads."""
    text = text.replace("ȳ", "y\u0304").replace("||", "‖")
    spellings = {"⁺": "_next", "\u0302": "_hat", "\u0304": "_star", "⟨": " dot(", "⟩": ")"}
    spellings |= {letter: name for name, letter in GREEK.items()} | {"₀": "0", "₁": "1", "₂": "2"}
    for written, meant in spellings.items():
        text = text.replace(written, meant)
    return re.sub("‖([^‖]*)‖", r" norm(\1)", text)


def written(formula: Formula, symbols: Mapping[str, str], binding: int = 0) -> str:
    """In the papers' notation. It is bracketed unless it binds at least as tightly as asked."""
    text, own = _written(formula, lambda part, least=0: written(part, symbols, least), symbols)
    return f"({text})" if own < binding else text


_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def _written(
    node: Formula, show: Callable[..., str], symbols: Mapping[str, str]
) -> tuple[str, int]:
    parts = node.arguments
    match node.kind:
        case "number":
            whole = node.value >= 0 and node.value.denominator == 1
            return exact_text(node.value).replace("-", "−"), _ATOM if whole else _SUM
        case "variable":
            return symbols[node.name], _ATOM
        case "+":
            rest = (
                f" − {show(p.arguments[0], _PRODUCT)}" if p.kind == "neg" else f" + {show(p)}"
                for p in parts[1:]
            )
            return show(parts[0]) + "".join(rest).replace("+ −", "− "), _SUM
        case "neg":
            return f"−{show(parts[0], _PRODUCT)}", _SUM
        case "*":
            return "·".join(show(part, _PRODUCT) for part in parts), _PRODUCT
        case "/":
            return f"{show(parts[0], _PRODUCT)}/{show(parts[1], _POWER)}", _PRODUCT
        case "^":
            exponent = show(parts[1], _ATOM)
            return show(parts[0], _ATOM) + ("²" if exponent == "2" else f"^{exponent}"), _POWER
        case "sq":
            return f"‖{show(parts[0])}‖²", _POWER
    pattern = {"norm": "‖{}‖", "dot": "⟨{}⟩", "abs": "|{}|"}.get(node.kind, node.kind + "({})")
    return pattern.format(", ".join(map(show, parts))), _ATOM
