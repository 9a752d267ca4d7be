"""What a paper adds to a claim's own identity: its notation, and the lines that it spells out."""

from typing import NamedTuple

from certify.algorithms.classical import claims as classical
from certify.algorithms.decoupling import claims as decoupling
from certify.algorithms.descent import claims as descent
from certify.algorithms.haugazeau import claims as haugazeau
from certify.algorithms.kyfan import claims as kyfan
from certify.algorithms.split import claims as split
from certify.analysis.hypotheses import inclusion
from certify.engine.claim import Missing, Relation, Term, because, same
from certify.engine.context import Context
from refimpl.arithmetic import Vector, number
from refimpl.decoupling import Decoupling, DecouplingFirm, Progressive
from refimpl.errors import StepError, Undecided

PaperLine = tuple[str, Relation, str]  # its label, the relation and its reason
EXPANDED = "2⟨a − b, b − c⟩ = ‖a − c‖² − ‖a − b‖² − ‖b − c‖²"

# What the claims' formulas write with one symbol. Each is shown where its paper's lines use it.
LEGENDS = {
    classical.PAPER: {"− p)": "p = x⁺, the resolvent's point"},
    decoupling.PAPER: {
        "|z": "z = (x, y), and |z| = ‖x‖² + ‖y‖²/(r(r − e))",
        "P′": "P projects on L, and P′ = I − P",
        "u*": "u = x + y, and u* = x̄ + ȳ",
    },
    split.PAPER: {"Γ": "Γ = ‖x − x*‖² + ‖y − y*‖² − γ‖A(x − x*)‖²"},
    kyfan.PAPER: {
        "D": "D is what the inner move takes off ‖x − x*‖²",
        "⟨u − w": "u = x − σg",
        "H(": "H(a, b) = {v : ⟨v − b, a − b⟩ ≤ 0}",
    },
    haugazeau.PAPER: {"H(": "H(a, b) = {v : ⟨v − b, a − b⟩ ≤ 0}", "‖p": "p = 2z − x"},
    descent.PAPER: {
        "− z‖": "z = x*",
        "R": "R = ‖x − z‖",
        "ρ": "ρ = (2 − α)/α for one relaxed cutter, that over its length for a string, the least "
        "of these for a mean, and ε/(2r) for T",
        "‖d": "d is the move of one relaxed cutter in a string",
        "Sx": "S is a string",
        "ω": "ω is a string's weight, or outside a sum the least weight",
        "ε": "ε = min(α, 2 − α), and r is the longest string's length",
        "q²": "q² = 1 − 2λη + λ²κ²",
    },
}


def legend(paper: str, statements: list[str]) -> list[str]:
    meanings = LEGENDS.get(paper, {})
    return [meanings[mark] for mark in meanings if any(mark in text for text in statements)]


class PaperProof(NamedTuple):
    lines: list[PaperLine]
    closing: list[Term]


def paper_proof(c: Context, relation: Relation) -> PaperProof | None:
    if isinstance(c.m, Progressive) and relation.text == decoupling.FEJER:
        return _decoupling(c)
    return None


def _decoupling(c: Context) -> PaperProof:
    """Moudafi and Lehdili number the lines for (3.7). The other two proofs follow them."""
    s, r, e, m = c.s, c.parameter("r"), c.parameter("e"), c.m
    x, y, x_next, y_next, x_bar, y_bar = s.x, s.y, s.x_next, s.y_next, c.x_star, c.y_star
    u = (y - y_next) / (r - e)
    like = "" if isinstance(m, DecouplingFirm) else "as "
    property, _, _ = decoupling.elicitation(m)
    source = c.setting.algorithm.claim(property.id).source
    at_step = decoupling.graph_point(m, x_next + u, y_next - e * u - r * (x_next - x))
    at_solution = decoupling.graph_point(m, x_bar, y_bar)
    if isinstance(m, DecouplingFirm):
        subproblem = "x⁺ + u = Q(x⁺ + y⁺ + (1 − e)u − r(x⁺ − x))"
        elicited = "⟨x⁺ + u − x̄, x⁺ + y⁺ + (1 − e)u − r(x⁺ − x) − x̄ − ȳ⟩ ≥ ‖x⁺ + u − x̄‖² − e‖u‖²"
    elif isinstance(m, Decoupling):
        subproblem = "y⁺ − eu − r(x⁺ − x) ∈ T(x⁺ + u)"
        elicited = "⟨x⁺ + u − x̄, y⁺ − eu − r(x⁺ − x) − ȳ⟩ + e‖u‖² ≥ 0"
    else:
        subproblem = "x⁺ − y⁺ + (1 + e)u + r(x⁺ − x) = Q(x⁺ + u)"
        elicited = "‖x⁺ + u − x̄‖² + e‖u‖² ≥ ⟨x⁺ + u − x̄, x⁺ − y⁺ + (1 + e)u + r(x⁺ − x) − x̄ + ȳ⟩"
    d, image = at_step[0] - at_solution[0], at_step[1] - at_solution[1]
    hypothesis = Relation(
        elicited, *property.at(d, image, e, m.L), known=decoupling.elicited(c).known
    )
    reduced = Relation(
        "r⟨x − x⁺, x⁺ − x̄⟩ + ⟨u, y⁺ − ȳ⟩ ≥ 0",
        r * m.L.inner(x - x_next, x_next - x_bar) + m.L.inner(u, y_next - y_bar),
        number(0),
        proof=lambda: [(1, hypothesis)],
    )
    in_x = Relation(
        "2⟨x − x⁺, x⁺ − x̄⟩ = ‖x − x̄‖² − ‖x⁺ − x‖² − ‖x⁺ − x̄‖²",
        2 * m.L.inner(x - x_next, x_next - x_bar),
        m.L.sq(x - x_bar) - m.L.sq(x_next - x) - m.L.sq(x_next - x_bar),
        "=",
        known=because(EXPANDED),
    )
    in_y = Relation(
        "2⟨u, y⁺ − ȳ⟩ = (‖y − ȳ‖² − ‖y⁺ − y‖² − ‖y⁺ − ȳ‖²)/(r − e)",
        2 * m.L.inner(u, y_next - y_bar),
        (m.L.sq(y - y_bar) - m.L.sq(y_next - y) - m.L.sq(y_next - y_bar)) / (r - e),
        "=",
        known=because(EXPANDED),
    )
    update = "the update y⁺ = y − (r − e)P′x̂, which defines u"
    defined = same("u = (y − y⁺)/(r − e) = P′x̂", u, m.L.perp(s.x_hat), because(update))
    solved = "the subproblem, with x̂ = x⁺ + u"
    used = f"the hypothesis {property.id} {source}".strip()
    lines = [
        ("", defined, update),
        *((f"{like}(3.8)", line, solved) for line in _on_graph(c, subproblem, *at_step)),
        (f"{like}(3.9)", hypothesis, f"{used}, between the subproblem's point and the solution"),
        (f"{like}(3.10)", reduced, "the line above, since L and L⊥ are orthogonal"),
        (f"{like}(3.11)", in_x, EXPANDED),
        (f"{like}(3.12)", in_y, "the same expansion in y, with u = (y − y⁺)/(r − e)"),
    ]
    return PaperProof(lines, [(2 / r, reduced)])


def _on_graph(c: Context, text: str, argument: Vector, value: Vector) -> list[Relation]:
    """Nothing, if that cannot be tested, as at an enclosure across the operator's jump."""
    operator, known = decoupling.elicitation(c.m)[2], because("x̂ solves the subproblem")
    try:
        found = list(inclusion(text, operator, argument, value))
    except (Missing, StepError, Undecided):
        return []
    tested = "" if operator.single_valued else ", tested by the resolvent"
    blocks = [f", in block {j}" * (len(found) > 1) for j in range(1, len(found) + 1)]
    return [
        relation._replace(text=text + block + tested, known=known)
        for relation, block in zip(found, blocks, strict=True)
    ]
