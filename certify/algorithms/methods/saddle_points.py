"""A large solution of a primal-dual method, from that of the problem in x alone.

The conditions −αKᵀy − ∇f(x) ∈ A(x) and αy ∈ B(Kx) say that x is a zero of A + ∇f + KᵀBK. That sum
has the form that `active_sets` needs if B is affine, or if K is the identity and A is affine.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from certify.algorithms.methods.affine import summands
from certify.algorithms.methods.inclusions import Inclusions
from certify.algorithms.methods.statements import StepScope, operator_of
from certify.analysis import active_sets
from certify.engine.algorithm import Candidate
from certify.parts import describe
from refimpl.arithmetic import Vector, number, total
from refimpl.formulas import Formula
from refimpl.formulas.tree import variable
from refimpl.methods.running import attribute
from refimpl.parts import Affine, Operator


class Product(NamedTuple):
    """A sign, times numbers, times the one factor that has a starred name."""

    sign: int
    numbers: tuple[Formula, ...]
    core: Formula

    @classmethod
    def of(cls, term: Formula, stars: list[str]) -> "Product | None":
        sign, numbers, cores, waiting = 1, list[Formula](), list[Formula](), [term]
        while waiting:
            node = waiting.pop()
            if node.kind in ("neg", "*"):
                sign, waiting = -sign if node.kind == "neg" else sign, [*waiting, *node.arguments]
            else:
                (numbers if node.variables.isdisjoint(stars) else cores).append(node)
        return cls(sign, tuple(numbers), cores[0]) if len(cores) == 1 else None


class Saddle(NamedTuple):
    x: str
    y: str
    matrix: str
    alpha: Any
    first: list[Operator]  # A, and each ∇f
    second: Operator  # B

    @classmethod
    def of(cls, inclusions: Inclusions) -> "Saddle | None":
        if not inclusions.is_square or (len(inclusions.free), len(inclusions.stand_ins)) != (2, 1):
            return None
        ((stand_in, image),), c = inclusions.stand_ins.items(), inclusions.c
        if image.kind not in inclusions.definition.vocabulary.matrices:
            return None
        x = image.arguments[0].name if image.arguments[0].kind == "variable" else ""
        if x not in inclusions.free or not inclusions.residuals[x].part:
            return None
        (y,) = set(inclusions.free) - {x}
        # A residual is minus the left side of its inclusion.
        dual = Product.of(inclusions.residuals[stand_in].formula, inclusions.stars)
        if dual is None or dual.core != variable(y) or inclusions.residuals[y].part:
            return None
        first, coupled = [operator_of(c, inclusions.residuals[x].part)], 0
        for term in summands(inclusions.residuals[x].formula):
            if (own := Product.of(term, inclusions.stars)) is None:
                return None
            is_alike = (own.sign, Counter(own.numbers)) == (-dual.sign, Counter(dual.numbers))
            name = own.core.kind.removeprefix("grad_")
            if is_alike and own.core == Formula(f"{image.kind}t", (variable(y),)):
                coupled += 1
            elif own == (1, (), Formula(f"grad_{name}", (variable(x),))):
                first.append(operator_of(c, f"sub_{name}"))
            else:
                return None
        alpha = number(-dual.sign)
        for factor in dual.numbers:
            alpha *= StepScope(c).value(factor)
        second = operator_of(c, inclusions.residuals[stand_in].part)
        return cls(x, y, image.kind, alpha, first, second) if coupled == 1 else None


def candidates(inclusions: Inclusions) -> Iterator[Candidate]:
    if (saddle := Saddle.of(inclusions)) is None:
        return
    established = frozenset(map(str, inclusions.solved))
    for x, pull in _zeros(saddle, inclusions):
        stars = {saddle.x: x, saddle.y: pull / saddle.alpha}
        yield Candidate(inclusions.completed(stars), established)


def _zeros(saddle: Saddle, inclusions: Inclusions) -> Iterator[tuple[Vector, Vector]]:
    """Each x with its αy."""
    setting, n = inclusions.setting, inclusions.sizes[saddle.x]
    K = getattr(setting.m, saddle.matrix)
    function = describe(saddle.second, K.shape[0]).potential()
    given = setting.problem.recipe.arguments.get(attribute(saddle.matrix))
    if function and (form := function.isotropic_form(K.shape[0])):
        composed = Affine(form[0] * (K.T @ K), K.T @ form[1])
        for x in active_sets.zeros_of([*saddle.first, composed], n):
            yield x, saddle.second(K @ x)
    elif getattr(given, "factor", None) == 1 and all(own.single_valued for own in saddle.first):
        for x in active_sets.zeros_of([*saddle.first, saddle.second], n):
            yield x, -total(own(x) for own in saddle.first)
