"""Why a step of string averaging works: the claims of Cegielski and Zalas.

z is a common fixed point and R = ‖x - z‖. A string S takes x through points whose increments
are d. The bounds that divide by R are multiplied through by it, since it can be 0.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

from certify.analysis.hypotheses import (
    cutter_at,
)
from certify.analysis.properties import CUTTER
from certify.arithmetic.rigorous import rigorous
from certify.engine.claim import (
    CONCLUSION,
    HYPOTHESIS,
    Claim,
    Relation,
    Term,
    because,
    claim,
    square,
)
from certify.engine.context import Context, shared
from refimpl.arithmetic import (
    Scalar,
    Vector,
    minimum,
    number,
    sq,
    total,
)
from refimpl.descent import Leg


def root(value: Scalar) -> Scalar:
    """Of a product of squares. One root per relation keeps an exact tie exact."""
    return rigorous().root_of_square(value)


def rho(c: Context) -> Scalar:
    """(2 - α)/α, of each relaxed cutter."""
    return (2 - c.parameter("alpha")) / c.parameter("alpha")


def epsilon(c: Context) -> Scalar:
    return minimum(c.parameter("alpha"), 2 - c.parameter("alpha"))


def longest(c: Context) -> int:
    return max(map(len, c.s.strings))


@shared
def R2(c: Context) -> Scalar:
    return sq(c.s.x - c.x_star)


@shared
def increments(c: Context) -> list[list[Scalar]]:
    """‖d‖² for each leg of each string."""
    return [[sq(leg.end - leg.start) for leg in string] for string in c.s.strings]


def strings(c: Context) -> range:
    return range(len(c.s.strings))


def end(c: Context, j: int) -> Vector:
    return c.s.strings[j][-1].end


# One relaxed cutter, one string, and the mean of the strings


def leg_cutter(c: Context, leg: Leg) -> Relation:
    name = f"U_{leg.i + 1}"
    return cutter_at(
        c, name, c.m.U[leg.i], (leg.start, leg.image), c.x_star, "the leg's start a, b = z"
    )


def strongly_quasi(
    c: Context, name: str, v: Vector, image: Vector, modulus: Scalar, proof: Any
) -> Relation:
    left = sq(v - c.x_star) - modulus * sq(image - v)
    text = f"‖v − z‖² − ρ‖Uv − v‖² ≥ ‖Uv − z‖², for {name}"
    return Relation(text, left, sq(image - c.x_star), points=(v, c.x_star), proof=proof)


def leg_sqne(c: Context, leg: Leg) -> Relation:
    name = f"the relaxed U_{leg.i + 1}"
    return strongly_quasi(
        c, name, leg.start, leg.end, rho(c), lambda: [(c.parameter("alpha"), leg_cutter(c, leg))]
    )


COMPOSITION = "‖x − z‖² − Σρ‖d‖² ≥ ‖Sx − z‖²"


@shared
def composition(c: Context, j: int) -> Relation:
    return Relation(
        f"{COMPOSITION}, for string {j + 1}",
        R2(c) - rho(c) * total(increments(c)[j]),
        sq(end(c, j) - c.x_star),
        proof=lambda: [(1, leg_sqne(c, leg)) for leg in c.s.strings[j]],
    )


@shared
def string_sqne(c: Context, j: int) -> Relation:
    string = c.s.strings[j]
    modulus = rho(c) / len(string)

    def proof() -> Iterator[Term]:
        yield 1, composition(c, j)
        for a, b in combinations([leg.end - leg.start for leg in string], 2):
            yield modulus, square("d − d′", a - b)

    return strongly_quasi(c, f"string {j + 1}", c.s.x, end(c, j), modulus, proof)


@shared
def weighted_moves(c: Context) -> Scalar:
    """Σωρ‖Sx - x‖² over the strings."""
    return total(
        c.s.plan.weights[j] * rho(c) / len(c.s.strings[j]) * sq(end(c, j) - c.s.x)
        for j in strings(c)
    )


def spread(c: Context, factor: Scalar) -> Iterator[Term]:
    return (
        (factor * c.s.plan.weights[j], square("Sx − Tx", end(c, j) - c.s.Tx)) for j in strings(c)
    )


MEAN = "‖x − z‖² − Σωρ‖Sx − x‖² ≥ ‖Tx − z‖²"


@shared
def mean(c: Context) -> Relation:
    def proof() -> list[Term]:
        return [*((c.s.plan.weights[j], string_sqne(c, j)) for j in strings(c)), *spread(c, 1)]

    return Relation(MEAN, R2(c) - weighted_moves(c), sq(c.s.Tx - c.x_star), proof=proof)


def mean_sqne(c: Context) -> Relation:
    least = rho(c) / longest(c)

    def proof() -> Iterator[Term]:
        yield 1, mean(c)
        yield from spread(c, least)
        for j, string in enumerate(c.s.strings):
            extra = rho(c) * (number(1) / len(string) - number(1) / longest(c))
            yield c.s.plan.weights[j] * extra, square("Sx − x", end(c, j) - c.s.x)

    return strongly_quasi(c, "the mean", c.s.x, c.s.Tx, least, proof)


def step_modulus(c: Context) -> Scalar:
    """ε/(2r)."""
    return epsilon(c) / (2 * longest(c))


@shared
def step_sqne(c: Context) -> Relation:
    def proof() -> list[Term]:
        # Written out, so that a change to the claim's constant breaks the identity.
        alpha = c.parameter("alpha")
        spare = (rho(c) - minimum(alpha, 2 - alpha) / 2) / longest(c)
        return [(1, mean_sqne(c)), (spare, square("Tx − x", c.s.Tx - c.s.x))]

    return strongly_quasi(c, "T with ρ = ε/(2r)", c.s.x, c.s.Tx, step_modulus(c), proof)


@claim("sqne", CONCLUSION, "", "‖v − z‖² − ρ‖Uv − v‖² ≥ ‖Uv − z‖², for each leg, string and mean")
def sqne(c: Context) -> Iterator[Relation]:
    yield from (leg_sqne(c, leg) for string in c.s.strings for leg in string)
    yield from (string_sqne(c, j) for j in strings(c))
    yield from (mean_sqne(c), step_sqne(c))


# The displacement bounds


def displacement(c: Context, text: str, image: Vector, moves: Scalar, decrease: Any) -> Relation:
    """2R‖image - x‖ >= moves, from the relations that lower R² by `moves`."""
    x = c.s.x
    reach = root(R2(c) * sq(image - x))

    def proof() -> list[Term]:
        a, b = x - image, x - c.x_star
        angle = Relation(
            "R‖Ux − x‖ ≥ ⟨x − Ux, x − z⟩",
            root(sq(a) * sq(b)),
            a @ b,
            known=because("the Cauchy-Schwarz inequality"),
        )
        return [*decrease(), (2, angle), (1, square("Ux − x", image - x))]

    return Relation(text, 2 * reach, moves, proof=proof)


@claim("composition-displacement", CONCLUSION, "(4.8)", "2R‖Sx − x‖ ≥ Σρ‖d‖²")
def composition_displacement(c: Context) -> Iterator[Relation]:
    for j in strings(c):
        text, moves = (
            f"{composition_displacement.formula}, for string {j + 1}",
            rho(c) * total(increments(c)[j]),
        )
        yield displacement(c, text, end(c, j), moves, lambda j=j: [(1, composition(c, j))])


@claim("mean-displacement", CONCLUSION, "(4.5)", "2R‖Tx − x‖ ≥ Σωρ‖Sx − x‖²")
def mean_displacement(c: Context) -> Iterator[Relation]:
    yield displacement(
        c, mean_displacement.formula, c.s.Tx, weighted_moves(c), lambda: [(1, mean(c))]
    )


SHARP = "R‖Tx − x‖ ≥ (ωε/4)Σ‖d‖²"


@shared
def sharp_displacement(c: Context) -> Relation:
    weights, sums = c.s.plan.weights, [total(row) for row in increments(c)]
    factor = minimum(*weights) * epsilon(c) / 4

    def decrease() -> list[Term]:
        return [*((weights[j], composition(c, j)) for j in strings(c)), *spread(c, 1)]

    moves = rho(c) * total(weight * row for weight, row in zip(weights, sums, strict=True))
    whole = displacement(c, "2R‖Tx − x‖ ≥ Σωρ‖d‖²", c.s.Tx, moves, decrease)

    def proof() -> Iterator[Term]:
        yield number(1) / 2, whole
        for weight, string in zip(weights, c.s.strings, strict=True):
            yield from (
                (weight * rho(c) / 2 - factor, square("d", leg.end - leg.start)) for leg in string
            )

    return Relation(SHARP, whole.left / 2, factor * total(sums), proof=proof)


@claim("string-displacement", CONCLUSION, "(7.11)", "R³‖Tx − x‖ ≥ (ωε³/(64r))Σ‖d‖⁴")
def string_displacement(c: Context) -> Iterator[Relation]:
    eps, sharp = epsilon(c), sharp_displacement(c)
    quarter = minimum(*c.s.plan.weights) * eps / 4
    factor = quarter * eps * eps / (16 * longest(c))

    def proof() -> Iterator[Term]:
        spare = quarter * (rho(c) - eps * eps / (16 * longest(c)))
        yield R2(c), sharp
        for j, string in enumerate(c.s.strings):
            for leg, size in zip(string, increments(c)[j], strict=True):
                yield quarter * size, leg_is_short(c, j, leg)
                yield spare * size, square("d", leg.end - leg.start)

    fourth_powers = total(size * size for row in increments(c) for size in row)
    yield Relation(
        string_displacement.formula, R2(c) * sharp.left, factor * fourth_powers, proof=proof
    )


def leg_is_short(c: Context, j: int, leg: Leg) -> Relation:
    def proof() -> list[Term]:
        others = [(rho(c), square("d", o.end - o.start)) for o in c.s.strings[j] if o is not leg]
        return [(1, composition(c, j)), (1, square("Sx − z", end(c, j) - c.x_star)), *others]

    return Relation("R² ≥ ρ‖d‖²", R2(c), rho(c) * sq(leg.end - leg.start), proof=proof)


@claim(
    "control",
    HYPOTHESIS,
    "Theorem 7.6",
    "every operator is used in every s steps",
    "once",
    applies=lambda setting: not setting.m.control.is_free,  # no finite run can show that it fails
)
def control(c: Context) -> Iterator[Relation]:
    rule, U = c.m.control, c.m.U
    used = set().union(*(rule.served(k, U) for k in range(rule.period(len(U)))))
    yield Relation(
        "the operators that the control uses are all of them", number(len(used)), number(len(U))
    )


AVERAGING_CONCLUSIONS = (
    sqne,
    Claim(
        "composition",
        CONCLUSION,
        "(4.7)",
        COMPOSITION,
        lambda c: [composition(c, j) for j in strings(c)],
    ),
    composition_displacement,
    Claim("mean", CONCLUSION, "(4.4)", MEAN, lambda c: [mean(c)]),
    mean_displacement,
    string_displacement,
    Claim(
        "string-displacement-sharp",
        CONCLUSION,
        "(7.11), sharper",
        SHARP,
        lambda c: [sharp_displacement(c)],
    ),
)
CUTTERS = Claim(
    "cutter",
    HYPOTHESIS,
    "",
    CUTTER.formula,
    lambda c: [leg_cutter(c, leg) for string in c.s.strings for leg in string],
)
