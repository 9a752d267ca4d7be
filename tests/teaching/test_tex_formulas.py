import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

from certify.algorithms.registry import ALGORITHMS
from certify.formats.tex import to_latex

PARSER = MathTextParser("path")


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("‖x⁺ − x*‖²", r"\Vert x^{+} - x^{\ast} \Vert^{2}"),
        ("⟨x̂, ȳ⟩ ≥ c₁", r"\langle \hat{x} , \bar{y} \rangle \geq c_{1}"),
        ("γ²λ_A", r"\gamma^{2} \lambda_{A}"),
        ("Q⁻¹x⁺²", "Q^{-1} x^{+2}"),
        ("TAx is a point of L⊥", r"TAx \text{ is a point of } L^{\perp}"),
        ("at a and b", r"\text{at } a \text{ and } b"),
    ],
)
def test_translation(text, latex):
    assert to_latex(text) == latex


def test_every_formula_is_ascii_that_mathtext_reads():
    for formula in {claim.formula for a in ALGORITHMS.values() for claim in a.claims}:
        assert to_latex(formula).isascii(), formula
        PARSER.parse(f"${to_latex(formula)}$")


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from([*"\\{}$%#&_^~ \n*²₁\u0302", "input", "href", "x", "^^5c"])))
def test_no_text_brings_a_command_of_its_own(pieces):
    latex = to_latex("".join(pieces))
    allowed = {"text", "backslash", "wedge", "sim", "ast", "hat"}
    assert set(re.findall(r"\\([A-Za-z]+)", latex)) <= allowed
    bare = re.sub(r"\\[{}$%#_]", "", latex)
    assert not re.search(r"[$%#&~\n]|\^\^|\\\\", bare)
    assert bare.count("{") == bare.count("}")
