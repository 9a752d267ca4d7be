"""The wrong steps that no mutation of one formula gives: misprints in the papers, and controls.

Each replaces one member of a method. `right` is the method's own.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from certify.engine.problem import Recipe, recipes
from refimpl import decoupling, descent, haugazeau, kyfan, parts
from refimpl.arithmetic import Scalar, Vector, number
from refimpl.driver import Record
from refimpl.parts.controls import Control, Plan
from refimpl.parts.functions import resolvent_matrix
from refimpl.parts.operators import Operator
from refimpl.solvers.system import System


@dataclass(frozen=True)
class _Mistake:
    id: str
    cause: str
    methods: tuple[type, ...]
    member: str
    wrong: Callable[..., Any]
    applies: Callable[[Recipe], bool]

    def planted(self, recipe: Recipe) -> Recipe | None:
        method: Any = recipe.build
        if not issubclass(method, self.methods) or not self.applies(recipe):
            return None
        return Recipe(overriding(method, self.member, self.wrong), recipe.arguments)


def overriding(method: Any, member: str, wrong: Callable[..., Any]) -> type:
    def replacement(m: Any, *arguments: Any) -> Any:
        return wrong(m, getattr(method, member).__get__(m), *arguments)

    return type(method.__name__, (method,), {member: replacement})


MISTAKES: list[_Mistake] = []


def _mistake(
    id: str,
    cause: str,
    *methods: type,
    member: str = "step",
    applies: Callable[[Recipe], bool] = lambda recipe: True,
) -> Callable[[Any], Any]:
    def register(wrong: Any) -> Any:
        MISTAKES.append(_Mistake(id, cause, methods, member, wrong, applies))
        return wrong

    return register


def _has_consensus(recipe: Recipe) -> bool:
    return recipe.arguments["L"].build is parts.Consensus


SUM_OF_BLOCKS = "x⁺ is the sum of the blocks of x̂ in place of their mean, as the paper misprints it"


@_mistake(
    "sum-for-mean",
    f"{SUM_OF_BLOCKS}. The y step is right.",
    decoupling.Progressive,
    applies=_has_consensus,
)
def _sum_in_x_alone(m: Any, right: Any, k: int, x: Vector, y: Vector) -> Record:
    s = right(k, x, y)
    return s._replace(x_next=m.L.copies * s.x_next)


@_mistake(
    "misprint-subproblem",
    "The subproblem is x̂ = Q(x̂ + y), as the paper misprints it, for x̂ = Q((1 − r)x̂ + y + rx).",
    decoupling.DecouplingFirm,
    member="subproblem",
)
def _no_proximal_term(m: Any, right: Any, x: Vector, y: Vector, r: Scalar) -> Vector:
    if form := m.Q.affine_form(len(x)):
        return resolvent_matrix(m.Q, form[0], number(-1)) @ m.Q(y)
    system = System()
    x_hat = system.unknowns(len(x))
    system.add_map(x_hat, x_hat, lambda u: u - m.Q(u + y))
    return system.solve(x_hat, guess=x)


XN_FOR_X0 = "The step projects the current x_n in place of the start x0"


@_mistake("xn-for-x0", f"{XN_FOR_X0}.", kyfan.Hybrid, member="hybrid")
def _unanchored_hybrid(m: Any, right: Any, s: Record) -> Record:
    middle = (s.x + s.t) / 2
    cut = parts.HalfSpace(s.x - middle, (s.x - middle) @ middle)
    return s._replace(x_next=m.project_on_cuts(s.x, middle, [cut], s.x))


@_mistake("xn-for-x0", f"{XN_FOR_X0}, on the right cuts.", kyfan.Hybrid, member="hybrid")
def _xn_on_both_cuts(m: Any, right: Any, s: Record) -> Record:
    pairs = ((s.x, (s.x + s.t) / 2), (m.x0, s.x))
    cuts = [parts.HalfSpace(a - b, (a - b) @ b) for a, b in pairs]
    return s._replace(x_next=parts.Intersection([m.C, *cuts]).project(s.x))


@_mistake(
    "misprint-control",
    "Each operator is used once and the last one ever after, as the notes misprint the control.",
    haugazeau.Haugazeau,
    member="operator",
)
def _one_pass(m: Any, right: Any, k: int) -> Operator:
    return right(min(k, m.period - 1))


@dataclass
class _Replanned(Control):
    """A control whose plans are changed."""

    control: Control
    change: Callable[[Callable[[int], Plan], int, int], Plan]  # given the plans, k and m

    def plan(self, k: int, x: Vector, U: Sequence[Operator]) -> Plan:
        return self.change(lambda j: self.control.plan(j, x, U), k, len(U))

    def period(self, m: int) -> int:
        return self.control.period(m)


def _control_mistake(id: str, cause: str, change: Callable[..., Plan], *controls: type) -> None:
    def wrong(m: Any, right: Any) -> None:
        right()
        m.control = _Replanned(m.control, change)

    def applies(recipe: Recipe) -> bool:
        used = [each.build for each in recipes(recipe.arguments.get("control"))] or [parts.Cyclic]
        return any(control in used for control in controls)

    _mistake(id, cause, descent.Averaging, member="__post_init__", applies=applies)(wrong)


def _unweighted(plans: Callable[[int], Plan], k: int, m: int) -> Plan:
    plan = plans(k)
    return plan._replace(weights=(number(1),) * len(plan.strings))


def _reversed(plans: Callable[[int], Plan], k: int, m: int) -> Plan:
    plan = plans(k)
    return plan._replace(strings=tuple(string[::-1] for string in plan.strings))


def _register_shifted_controls(shift: int) -> None:
    cause = control_shifted(shift)

    def renumbered(plans: Callable[[int], Plan], k: int, m: int) -> Plan:
        plan = plans(k)
        return plan._replace(strings=tuple(tuple((i + shift) % m for i in s) for s in plan.strings))

    id, ordered = "control-off-by-one", (parts.Cyclic, parts.Sequential, parts.Strings)
    _control_mistake(id, cause, lambda plans, k, m: plans(k + shift), parts.Cyclic, parts.Schedule)
    index = f"The control's indices are off by one: operator i {'−+'[shift > 0]} 1 is used for i."
    _control_mistake(id, index, renumbered, *ordered, parts.MaxDisplacement)


def control_shifted(shift: int) -> str:
    return f"The control is off by one: step k takes the turn of step {k_plus(shift)}."


def k_plus(shift: int) -> str:
    return f"k {'−+'[shift > 0]} 1"


_control_mistake(
    "sum-for-mean",
    "The strings' ends are added up: a sum in place of their mean.",
    _unweighted,
    parts.Simultaneous,
    parts.Strings,
)
_control_mistake(
    "reversed-string",
    "Each string is reversed: its last operator is applied first.",
    _reversed,
    parts.Sequential,
    parts.Strings,
)
_register_shifted_controls(1)
_register_shifted_controls(-1)
