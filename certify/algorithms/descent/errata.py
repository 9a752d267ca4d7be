"""Misprints in Cegielski and Zalas's paper on approximately shrinking operators."""

from certify.algorithms.misprints import Evidence, FirstStep, misprint
from certify.engine.claim import Relation
from refimpl.arithmetic import Scalar, number


@misprint(
    "quasi-shrinking",
    "Approximately shrinking operators, Proposition 4.4",
    "such an operator is quasi-shrinking",
    "on bounded sets only",
    "Ux = x³/(1 + x²) fixes only 0. The fall x − Ux would need a bound δ > 0 on x ≥ 1, "
    "but x = 1/δ defeats each δ ≤ 1",
)
def quasi_shrinking(first_step: FirstStep) -> Evidence:
    def fall(x: Scalar) -> Scalar:
        return x - x * x * x / (1 + x * x)

    for x in map(number, (1, 10, 100)):
        yield "printed", Relation(f"x − Ux ≥ {1 / x}, at x = {x}", fall(x), 1 / x)
    # The fall is at least δ where the concave x − δ(1 + x²) is not negative, so the ends decide.
    for x in map(number, (1, 100)):
        text = f"x − Ux ≥ 1/101 on [1, 100], where it is least at an end: at x = {x}"
        yield "corrected", Relation(text, fall(x), number(1) / 101)


MISPRINTS = (quasi_shrinking,)
