"""Set the claims' Unicode formulas in HTML. Unlike a picture of TeX, they wrap on a narrow page."""

import re

from markupsafe import Markup, escape

from certify.formats.tex import to_latex

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᵀ*", "0123456789+−T∗")
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉ᵢⱼₖ", "0123456789ijk")
_TOKEN = re.compile(
    r"(?P<upright>Ky Fan|\([AB][0-9]\)|\ba(?= (?!and\b|or\b|is\b|in\b|to\b|lies\b|with\b)[a-z]{3}))"
    r"|(?P<letters>[A-Za-zÀ-ÖØ-öø-žȳ]+(?:['’-](?:s\b|[a-z]{3,}))*[\u0302\u0304]?|[α-ω])"
    r"|(?P<raised>(?<=\S)(?:[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᵀ⊥]+|\*(?![\w(])))"
    r"|(?P<lowered>[₀-₉ᵢⱼₖ]+|_(?:[0-9]+|[A-Za-z](?![a-z])))"
    r"|[0-9.]+e-?[0-9]+|.",
    re.DOTALL,
)


def typeset(formula: str) -> Markup:
    """Symbols in italics, scripts raised or lowered, and everything else escaped.

    >>> print(typeset("λ_A‖x⁺‖² < 1, or not"))
    <var>λ</var><sub>A</sub>‖<var>x</var><sup>+</sup>‖<sup>2</sup> &lt; 1, or not
    """
    return Markup("").join(map(_token, _TOKEN.finditer(formula)))


def _token(token: re.Match[str]) -> Markup:
    text = token[0]
    if token["raised"]:
        return Markup("<sup>{}</sup>").format(text.translate(_RAISED))
    if token["lowered"]:
        return Markup("<sub>{}</sub>").format(text.lstrip("_").translate(_LOWERED))
    if token["letters"] and not to_latex(text).startswith((r"\text", f"\\{text}")):
        return Markup("<var>{}</var>").format(text)
    return escape(text)
