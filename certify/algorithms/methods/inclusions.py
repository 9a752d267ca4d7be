"""Turn a method's `solution` into one square system, whose roots are solutions.

An equation z* = ... only defines z*, and is substituted. An inclusion v ∈ A(w) gives the residual
A(u) − v to an unknown u: to w itself if that is a starred name, and else to a new one, with the
equation u = w. Each equation then becomes the residual of a name that has none yet. If there are
only memberships w ∈ C, the solution is the feasible point nearest the start.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from certify.algorithms.methods.affine import NotAffine, affine_form, summands
from certify.algorithms.methods.domains import home_of
from certify.algorithms.methods.quantities import dimension, sizes_of
from certify.algorithms.methods.statements import StepScope, operator_of
from certify.engine.context import Context, Setting
from refimpl.arithmetic import Matrix, Vector, current, entries, number, vector, zeros
from refimpl.driver import State
from refimpl.errors import STEP_FAILURES
from refimpl.formulas import Formula
from refimpl.formulas.evaluation import is_vector
from refimpl.formulas.tree import constant, variable
from refimpl.solvers.system import System, Unknowns


class Residual(NamedTuple):
    """The part that follows `in`, if any, at the unknown; plus a formula."""

    formula: Formula
    part: str = ""


def _minus(a: Formula, b: Formula) -> Formula:
    return Formula("+", (a, Formula("neg", (b,))))


class Inclusions:
    """`solved` holds the positions of the conditions that a root is sure to meet."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.c, self.definition = setting, Context(setting), setting.m.definition
        self.stars = [f"{name}_star" for name in self.definition.starred]
        self.solved: set[int] = set()
        self.defined: dict[str, Formula] = {}
        self.stand_ins: dict[str, Formula] = {}  # the new unknowns, each with what it equals
        self.residuals: dict[str, Residual] = {}
        self.constraints: list[tuple[Formula, str]] = []
        links = self._without_definitions()
        self.spaces = {name: self.definition.space(name) for name in self.stars}
        self.free = [name for name in self.stars if name not in self.defined]
        is_feasibility = all(
            link.kind == "in" and len(link.arguments) == 1 for link in links.values()
        )
        if is_feasibility:
            self.constraints = [(link.arguments[0], link.name) for link in links.values()]
            self.solved |= links.keys()
        else:
            self._assign(links)
        self.unknowns = [*self.free, *self.stand_ins]
        self.is_square = all(self.spaces[name] for name in self.free) and (
            is_feasibility or len(self.residuals) == len(self.unknowns)
        )
        sizes = sizes_of(setting)
        self.sizes = {
            name: sizes.settled(space) if space else 1 for name, space in self.spaces.items()
        }
        self.size = sum(self.sizes[name] for name in self.unknowns)

    def _without_definitions(self) -> dict[int, Formula]:
        links = dict(enumerate(self.definition.solution))
        for i in list(links):
            sides = links[i].arguments if links[i].kind == "=" else ()
            for name, meaning in (sides, sides[::-1]) if sides else ():
                is_defined = name.kind == "variable" and name.name in self.stars
                if is_defined and name.name not in meaning.variables and meaning != constant(0):
                    del links[i]
                    self.solved.add(i)
                    change = {name.name: meaning}
                    links = {j: own.substituted(change) for j, own in links.items()}
                    self.defined = {n: own.substituted(change) for n, own in self.defined.items()}
                    self.defined[name.name] = meaning
                    break
        return links

    def _assign(self, links: Mapping[int, Formula]) -> None:
        equations: list[tuple[str, Formula, int | None]] = []
        for i, link in links.items():
            if link.kind == "in" and len(link.arguments) == 2:
                value, point = link.arguments
                name = point.name if point.kind == "variable" else ""
                if name not in self.free or name in self.residuals:
                    name = f"point {i}"
                    self.stand_ins[name], self.spaces[name] = point, self.definition.space(point)
                    equations.append((self.spaces[name], _minus(variable(name), point), None))
                self.residuals[name] = Residual(Formula("neg", (value,)), link.name)
                self.solved.add(i)
        homes = {i: home_of(self.definition, link) for i, link in links.items()}
        for i, link in links.items():
            home, (left, *others) = homes[i], link.arguments
            if link.kind == "in" and home and self.definition.parts[home[1]].kind == "subspace":
                others = [Formula(f"P_{home[1]}", (left,))]
            elif link.kind != "=":
                continue
            if space := self.definition.space(left) or self.definition.space(others[0]):
                is_image = left.arguments == (others[0],)  # x − Tx is monotone; Tx − x is not
                equations.append((space, _minus(*(left, others[0])[:: -1 if is_image else 1]), i))
        self._place(equations, homes)

    def _place(
        self, equations: list[tuple[str, Formula, int | None]], homes: Mapping[int, Any]
    ) -> None:
        placed: dict[str, tuple[str, int | None]] = {}  # by space: the last name, and its condition
        for space, formula, i in equations:
            waiting = [n for n in self.free if n not in self.residuals and self.spaces[n] == space]
            if waiting:
                self.residuals[waiting[0]], placed[space] = Residual(formula), (waiting[0], i)
                self.solved |= {i} if i is not None else set()
                continue
            name, j = placed.pop(space, ("", None))
            pair = [homes[own] for own in (i, j) if own is not None and homes[own]]
            if len(pair) == 2 and pair[0][1] == pair[1][1] and pair[0][2] != pair[1][2]:
                # x ∈ L and y ∈ L⊥ fill one residual, as their terms lie in L⊥ and in L.
                self.residuals[name] = Residual(
                    Formula("+", (self.residuals[name].formula, formula))
                )
                self.solved |= {i} if i is not None else set()
            elif i is None:  # a new unknown is left untied, so the inclusions prove nothing
                self.solved.clear()
                self.residuals.clear()
                return

    # From the unknowns to the starred names, and back

    def _scope(self, vectors: Mapping[str, Vector]) -> StepScope:
        values = {name: v if self.spaces[name] else entries(v)[0] for name, v in vectors.items()}
        return StepScope(self.c, values)

    def split(self, z: Vector) -> dict[str, Vector]:
        blocks = current().split(z, [self.sizes[name] for name in self.unknowns])
        return dict(zip(self.unknowns, blocks, strict=True))

    def completed(self, vectors: Mapping[str, Vector], kept: str = "") -> State:
        """Every starred name, with the defined ones computed from the others."""
        scope, found = self._scope({name: vectors[name] for name in self.free}), dict(vectors)
        for name in self.defined.keys() - {kept}:
            value = scope.value(self.defined[name])
            found[name] = value if is_vector(value) else vector([value])
        return tuple(found[name] for name in self.stars)

    def near(self, state: State) -> dict[str, Vector]:
        """Each starred name at the entry of the state, or the step's point, of that name; or 0."""
        m = self.setting.m
        points = dict(zip(m.state, state, strict=True))
        if any(name[:-5] in m.definition.points and name[:-5] not in points for name in self.free):
            with suppress(*STEP_FAILURES):
                points = m.step(0, *state)._asdict() | points
        near: dict[str, Any] = {name: points.get(name[:-5]) for name in self.free}
        return {
            name: v if is_vector(v) and len(v) == self.sizes[name] else zeros(self.sizes[name])
            for name, v in near.items()
        }

    def guess(self, state: State) -> Vector:
        near = self.near(state)
        others = map(self._scope(near).value, self.stand_ins.values())
        return current().join([*near.values(), *others])

    def as_sum_of_operators(self) -> list[Any]:
        """The operators whose sum the one unknown must make 0. None of them, for another form."""
        if not self.is_square or len(self.unknowns) != 1 or not self.residuals:
            return []
        ((name, (formula, part)),) = self.residuals.items()
        known = {f"grad_{own}": f"sub_{own}" for own in self.definition.parts}
        known |= {
            own: own for own, kind in self.definition.parts.items() if kind.kind == "operator"
        }
        names = [part] if part else []
        for term in summands(formula):
            while term.kind == "neg" and term.arguments[0].kind == "neg":
                term = term.arguments[0].arguments[0]
            if term.kind in known and term.arguments == (variable(name),):
                names.append(known[term.kind])
            elif term not in (constant(0), Formula("neg", (constant(0),))):
                return []
        return [operator_of(self.c, own) for own in names]

    # The system

    def build(self, system: System, z: Unknowns, by_resolvents: bool = False) -> None:
        """With `by_resolvents`, v ∈ A(u) is written u = J_A(u + v), which needs no multipliers."""
        columns, first = {}, 0
        for name in self.unknowns:
            columns[name], first = z[first : first + self.sizes[name]], first + self.sizes[name]
        for name, (formula, part) in self.residuals.items():
            if part and by_resolvents:
                system.add_map(columns[name], z, partial(self._natural_residual, name))
                continue
            if part:
                operator_of(self.c, part).add_to(system, columns[name])
            self._add(system, columns, columns[name], formula)
        if not self.residuals:
            self._nearest_feasible(system, columns)

    def _natural_residual(self, name: str, z: Vector) -> Vector:
        (formula, part), vectors = self.residuals[name], self.split(z)
        u, value = vectors[name], self._scope(vectors).value(formula)
        return u - operator_of(self.c, part).resolve(
            u - value if is_vector(value) else u, number(1)
        )

    def _nearest_feasible(self, system: System, columns: Mapping[str, Unknowns]) -> None:
        for name, start in self.near(self.setting.start).items():
            system.add_scaled(columns[name], columns[name], 1)
            system.add_constant(columns[name], -start)
        for point, part in self.constraints:
            region = getattr(self.setting.m, part)
            if point.kind == "variable" and point.name in columns:
                region.constrain(system, columns[point.name])
                continue
            n = dimension(self.setting, part)
            u, normal = system.unknowns(n), system.unknowns(n)  # u = w, with the normal at u
            region.constrain(system, u)
            system.add_scaled(u, normal, -1)
            system.add_scaled(normal, u, 1)
            for name, matrix in self._add(system, columns, normal, Formula("neg", (point,))):
                system.add_matrix(columns[name], normal, -matrix.T)

    def _add(
        self, system: System, columns: Mapping[str, Unknowns], rows: Unknowns, formula: Formula
    ) -> list[tuple[str, Matrix]]:
        """Add a formula to some residuals. Returns the matrices of its affine terms."""
        matrices = []
        for term in summands(formula):
            try:
                slopes, offset = affine_form(self.c, term, self.unknowns)
            except NotAffine:
                names = [name for name in self.unknowns if name in term.variables]
                system.add_map(
                    rows, [j for name in names for j in columns[name]], self._map(term, names)
                )
                continue
            for name, slope in slopes:
                matrix = slope if hasattr(slope, "shape") else slope * current().identity(len(rows))
                system.add_matrix(rows, columns[name], matrix)
                matrices.append((name, matrix))
            if offset is not None:
                system.add_constant(rows, offset)
        return matrices

    def _map(self, term: Formula, names: list[str]) -> Any:
        def value(z: Vector) -> Vector:
            blocks = current().split(z, [self.sizes[name] for name in names])
            return self._scope(dict(zip(names, blocks, strict=True))).value(term)

        return value
