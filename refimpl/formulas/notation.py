"""Formulas as text: in the papers' notation for people, and in plain letters for files."""

import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from refimpl.formulas.tree import COMPARISONS, PI, Formula, tangent

GREEK = {
    "alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "epsilon": "ε", "eta": "η",
    "theta": "θ", "kappa": "κ", "lambda": "λ", "mu": "μ", "nu": "ν", "xi": "ξ", "rho": "ρ",
    "sigma": "σ", "tau": "τ", "phi": "φ", "psi": "ψ", "omega": "ω",
}  # fmt: skip
_MARKS = {"_next": "⁺", "_hat": "\u0302", "_star": "*"}
_SUBSCRIPTS = str.maketrans("012", "₀₁₂")
_SIGNS = {"<=": "≤", ">=": "≥", "!=": "≠"}
_BRACKETS = {"norm": "‖{}‖", "dot": "⟨{}⟩", "abs": "|{}|"}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a piece of text binds

_Piece = tuple[str, int]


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
    spellings |= {"∇": "grad_", "∂": "sub_"}
    for written, meant in spellings.items():
        text = text.replace(written, meant)
    return re.sub("‖([^‖]*)‖", r" norm(\1)", text)


def as_text(formula: Formula) -> str:
    """In plain letters, as a file has it. It parses back to a formula of the same value.

    >>> from refimpl.formulas import parse
    >>> as_text(parse("−(a + 1)²/2 · tan(pi·b)", ["a", "b"]))
    '(-(a + 1)^2)*tan(pi*b)/2'
    """
    return formula.fold(_Writer(None).piece)[0]


def written(formula: Formula, symbols: Mapping[str, str] | None = None) -> str:
    """In the papers' notation. `symbols` overrides `symbol` for the names that it holds."""
    return formula.fold(_Writer(symbols or {}).piece)[0]


def _digits(value: Fraction) -> str:
    top, bottom = (format(Decimal(n), "f") for n in value.as_integer_ratio())  # str has a limit
    return top if bottom == "1" else f"{top}/{bottom}"


def _bound(piece: _Piece, least: int) -> str:
    return piece[0] if piece[1] >= least else f"({piece[0]})"


class _Writer:
    def __init__(self, symbols: Mapping[str, str] | None) -> None:
        self.symbols, self.is_plain = symbols or {}, symbols is None
        self.minus, self.times = "-*" if self.is_plain else "−·"

    def name(self, name: str) -> str:
        return name if self.is_plain else self.symbols.get(name) or symbol(name)

    def function(self, name: str) -> str:
        return name if self.is_plain else re.sub("^sub_", "∂", re.sub("^grad_", "∇", name))

    def piece(self, node: Formula, parts: list[_Piece]) -> _Piece:
        if node == PI:
            return "pi" if self.is_plain else "π", _ATOM
        has_sine = node.kind == "/" and node.arguments[0].kind == "sin"
        if has_sine and node == tangent(*node.arguments[0].arguments):
            return "tan" + parts[0][0].removeprefix("sin"), _ATOM
        match node.kind:
            case "number":
                whole = node.value >= 0 and node.value.denominator == 1
                return _digits(node.value).replace("-", self.minus), _ATOM if whole else _SUM
            case "variable":
                return self.name(node.name), _ATOM
            case "+":
                terms = " + ".join(text for text, _ in parts)
                return terms.replace(f"+ {self.minus}", f"{self.minus} "), _SUM
            case "neg":
                return self.minus + _bound(parts[0], _PRODUCT), _SUM
            case "*":
                return self.times.join(_bound(part, _PRODUCT) for part in parts), _PRODUCT
            case "/":
                return f"{_bound(parts[0], _PRODUCT)}/{_bound(parts[1], _POWER)}", _PRODUCT
            case "^":
                base, exponent = (_bound(part, _ATOM) for part in parts)
                is_square = exponent == "2" and not self.is_plain
                return base + ("²" if is_square else f"^{exponent}"), _POWER
            case "sq" if not self.is_plain:
                return f"‖{parts[0][0]}‖²", _POWER
        texts = [text for text, _ in parts]
        if node.kind in (*COMPARISONS, "in", "and", "or"):
            return self.test(node, texts), _SUM
        if node.name:
            texts = [self.name(node.name), *texts] if node.kind == "first" else [*texts, node.name]
        pattern = None if self.is_plain else _BRACKETS.get(node.kind)
        return (pattern or self.function(node.kind) + "({})").format(", ".join(texts)), _ATOM

    def test(self, node: Formula, texts: list[str]) -> str:
        if node.kind == "in":
            where = self.function(node.name) + "".join(f"({text})" for text in texts[1:])
            return f"{texts[0]} {'in' if self.is_plain else '∈'} {where}"
        if node.kind in COMPARISONS:
            sign = node.kind if self.is_plain else _SIGNS.get(node.kind, node.kind)
            return f"{texts[0]} {sign} {texts[1]}"
        joined = texts[0]
        for before, link, text in zip(node.arguments, node.arguments[1:], texts[1:], strict=False):
            compares = before.kind in COMPARISONS and link.kind in COMPARISONS
            if node.kind == "and" and compares and before.arguments[1] == link.arguments[0]:
                joined += text.removeprefix(link.arguments[0].fold(self.piece)[0])
            else:
                joined += f" {node.kind} {text}"
        return joined
