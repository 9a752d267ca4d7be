"""Typeset the claims' Unicode formulas, in TeX that LaTeX, MathJax and mathtext all read.

Every character is translated or escaped, so no text can bring a TeX command of its own.
"""

import re
import unicodedata
from itertools import pairwise

__all__ = ["to_latex", "to_text"]

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΦΨΩ"
_SYMBOLS = {
    letter: "\\" + (name.title() if letter.isupper() else name)
    for letter in _GREEK
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
} | {
    "ε": r"\varepsilon", "Σ": r"\Sigma", "−": "-", "–": "-", "·": r"\cdot", "×": r"\times",
    "≥": r"\geq", ">=": r"\geq", "≤": r"\leq", "<=": r"\leq", "≠": r"\neq", "≈": r"\approx",
    "≡": r"\equiv", "∈": r"\in", "∉": r"\notin", "⊂": r"\subset", "∩": r"\cap", "∪": r"\cup",
    "‖": r"\Vert", "|": r"\vert", "⟨": r"\langle", "⟩": r"\rangle", "∂": r"\partial",
    "∇": r"\nabla", "∞": r"\infty", "→": r"\to", "↦": r"\mapsto", "±": r"\pm", "…": r"\ldots",
    "...": r"\ldots", "⋆": r"\star", "*": r"\ast", "⊥": r"\perp", "∘": r"\circ",
    "\\": r"\backslash", "{": r"\{", "}": r"\}", "$": r"\$", "%": r"\%", "#": r"\#", "_": r"\_",
    "&": r"\text{ and }", "^": r"\wedge", "~": r"\sim", '"': r"\text{''}", "`": r"\text{'}",
    "'": r"\text{'}", "ℓ": r"\ell", "√": r"\surd", "ℝ": r"\mathbf{R}", "∑": r"\Sigma",
    "µ": r"\mu", "ϵ": r"\epsilon", "ϕ": r"\phi", "⊗": r"\otimes", "∀": r"\forall",
}  # fmt: skip
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᵀ", "0123456789+-T", strict=True)) | {
    "*": r"\ast ",
    "′": r"\prime ",
    "'": r"\prime ",
    "⊥": r"\perp ",
}
_LOWERED = dict(zip("₀₁₂₃₄₅₆₇₈₉₊ᵢⱼₖ", "0123456789+ijk", strict=True))
_ACCENTS = {"\u0302": r"\hat", "\u0304": r"\bar"}
_FUNCTIONS = {"min", "max", "exp", "log", "sin", "cos", "tanh"}
_SHORT_WORDS = {"an", "as", "at", "be", "by", "do", "if", "in", "is", "it", "no", "of", "on", "or"}
_SHORT_WORDS |= {"so", "to", "up", "we", "If", "In", "It", "No", "On"}
_AFTER_A_POINT = {"and", "or", "is", "in", "lies", "with", "to"}  # so this "a" is no article

_IN_TEXT = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\`{}", "–": "--",
    "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''",
}  # fmt: skip
_NOT_IN_T1 = "ĦħĸĿŀŉŦŧ"  # the letters up to ž that pdflatex cannot set

_LETTER = "[A-Za-zÀ-ÖØ-öø-ž]"
_TOKEN = re.compile(
    rf"(?P<letters>{_LETTER}+(?:['’-](?:s\b|[a-z]{{3,}}))*(?![\u0302\u0304]))"
    r"|(?P<number>[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?)"
    rf"|(?P<script>_(?:[0-9]+|[A-Za-z{_GREEK}](?![a-z])|\{{[\w+−-]{{1,12}}\}})|\^-?[0-9]+)"
    r"|(?P<space>\s+)|>=|<=|\.\.\.|.",
    re.DOTALL,
)


def to_latex(text: str) -> str:
    r"""The text as the body of a TeX formula, without dollar signs. Words stay upright words.

    >>> print(to_latex("‖x⁺ − x̄‖² ≥ 0, for λ_A"))
    \Vert x^{+} - \bar{x} \Vert^{2} \geq 0 , \text{ for } \lambda_{A}
    """
    tokens = list(_TOKEN.finditer(text.replace("ȳ", "y\u0304").replace("ŷ", "y\u0302")))
    atoms: list[_Atom] = []
    for i, token in enumerate(tokens):
        piece, attached = token[0], i > 0 and tokens[i - 1].lastgroup != "space"
        if token.lastgroup == "space":
            continue
        if attached and atoms[-1].decorate(piece, token.lastgroup == "script"):
            continue
        following = tokens[i + 2][0] if i + 2 < len(tokens) and tokens[i + 1]["space"] else ""
        article = piece == "a" and _is_word(following) and following not in _AFTER_A_POINT
        if article or _is_word(piece):
            if atoms and atoms[-1].is_word and not attached and atoms[-1].is_plain:
                atoms[-1].base += f" {piece}"
            else:
                atoms.append(_Atom(piece, True, i > 0 and not attached))
        else:
            atoms.append(_Atom(_symbol(piece, token.lastgroup), False, i > 0 and not attached))
    pairs = pairwise([*atoms, _Atom("", False, False)])
    return " ".join(atom.latex(following.after_space) for atom, following in pairs)


def to_text(words: str) -> str:
    r"""Words, such as a title, for LaTeX's text mode. None becomes a formula.

    >>> print(to_text("R&D: my_lasso, ℓ₁"))
    R\&D: my\_lasso, $\ell$\textsubscript{1}
    """
    text = "".join(map(_character, unicodedata.normalize("NFC", words)))
    return text.replace("--", "-{}-") if "--" in words else text


def _character(c: str) -> str:
    if c in _IN_TEXT:
        return _IN_TEXT[c]
    if c.isspace() or not c.isprintable():
        return " "
    if c.isascii() or (re.match(_LETTER, c) and c not in _NOT_IN_T1):
        return c
    if c in _SYMBOLS:
        return f"${_SYMBOLS[c]}$"
    if c in _LOWERED or len(_RAISED.get(c, "")) == 1:
        return (
            rf"\textsubscript{{{_LOWERED[c]}}}"
            if c in _LOWERED
            else rf"\textsuperscript{{{_RAISED[c]}}}"
        )
    simpler = "".join(a for a in unicodedata.normalize("NFKD", c) if not unicodedata.combining(a))
    return to_text(simpler) if simpler != c else f"[U+{ord(c):04X}]"


class _Atom:
    """A symbol or a run of words, with its one superscript and one subscript."""

    def __init__(self, base: str, is_word: bool, after_space: bool) -> None:
        self.base, self.is_word, self.after_space = base, is_word, after_space
        self.raised = self.lowered = ""

    @property
    def is_plain(self) -> bool:
        return not (self.raised or self.lowered)

    def decorate(self, piece: str, is_script: bool) -> bool:
        """Take the piece as an accent or a script, if it is one."""
        if is_script and piece[0] == "_":
            self.lowered += " ".join(_symbol(c, None) for c in piece[1:].strip("{}"))
        elif is_script:
            self.raised += piece[1:]
        elif piece in _ACCENTS and len(self.base) == 1 and self.base.isalpha():
            self.base = f"{_ACCENTS[piece]}{{{self.base}}}"
        elif piece in _RAISED and not (self.is_word and piece == "'"):
            self.raised += _RAISED[piece]
        elif piece in _LOWERED:
            self.lowered += " " * bool(self.lowered) + _LOWERED[piece]
        else:
            return False
        return True

    def latex(self, before_space: bool) -> str:
        base = self.base
        if self.is_word:
            words = to_text(base)
            base = rf"\text{{{' ' * self.after_space}{words}{' ' * before_space}}}"
        scripts = (("_", self.lowered), ("^", self.raised))
        return base + "".join(f"{mark}{{{script.strip()}}}" for mark, script in scripts if script)


def _is_word(piece: str) -> bool:
    """Ua, TAx and rx are products of symbols."""
    if not re.match(_LETTER, piece) or piece in _FUNCTIONS:
        return False
    return piece in _SHORT_WORDS or not piece.isascii() or (len(piece) > 2 and piece[1].islower())


def _symbol(piece: str, kind: str | None) -> str:
    if kind == "number":
        mantissa, _, exponent = piece.partition("e")
        return rf"({mantissa}\cdot 10^{{{exponent}}})" if exponent else piece
    if kind == "script":  # with nothing to attach to
        return " ".join(_symbol(c, None) for c in piece)
    if piece in _FUNCTIONS:
        return "\\" + piece
    if piece in _SYMBOLS:
        return _SYMBOLS[piece]
    if not piece.isprintable() or unicodedata.combining(piece[0]):
        return "?"
    if piece.isascii():
        return piece
    if piece in _RAISED or piece in _LOWERED:  # with nothing to attach to
        return _RAISED.get(piece) or _LOWERED[piece]
    words = to_text(piece)
    is_plain = not re.search(r"[\\$`]", words)
    return rf"\text{{{words if is_plain else f'[U+{ord(piece):04X}]'}}}"
