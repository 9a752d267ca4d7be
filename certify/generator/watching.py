"""A float arithmetic that notes each comparison of a step, and so which branches an input takes.

It only guides the choice of inputs. It avoids BLAS, whose last bits depend on the processor.
"""

import operator
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from refimpl.arithmetic import SINGULAR, Arithmetic, Float64, Matrix, Scalar, Vector, current
from refimpl.errors import SubproblemError

Site = tuple[Any, ...]  # the calls that led to a comparison, and how often it was reached before
Gaps = dict[Site, float]  # each comparison's left side minus its right side
MAX_REPEATS = 6  # later passes of a loop are not told apart
_UNWATCHED = ("refimpl.solvers", "refimpl.parts.memo", "functools")


def _computing(operation: Callable[..., Any]) -> Callable[..., Any]:
    def compute(*operands: Any) -> Any:
        result = operation(*operands)
        return result if result is NotImplemented else Watched(result)

    return compute


def _comparing(relation: Callable[[float, float], bool]) -> Callable[[Any, Any], Any]:
    def compare(a: Any, b: Any) -> Any:
        if not isinstance(b, int | float):
            return NotImplemented
        arithmetic = current()
        if isinstance(arithmetic, Watching):
            arithmetic.note([float(a) - float(b)])
        return relation(float(a), float(b))

    return compare


class Watched(float):
    __slots__ = ()
    __hash__ = float.__hash__


for _name in ("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "neg", "abs"):
    setattr(Watched, f"__{_name}__", _computing(getattr(float, f"__{_name}__")))
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(Watched, f"__{_name}__", _comparing(getattr(operator, _name)))


class _Array(np.ndarray):
    def __matmul__(self, other: Any) -> Any:
        a, b = np.asarray(self), np.asarray(other)
        product = (a * b).sum(-1) if b.ndim == 1 else np.array([(b.T * row).sum(-1) for row in a])
        return product.view(_Array) if product.ndim else Watched(product)


class Watching(Float64):
    def __init__(self) -> None:
        self._gaps: Gaps | None = None
        self._passes: dict[Site, int] = {}
        self.work = 0  # a measure of time that is the same on every machine

    def watch(self, step: Callable[[], Any], gaps: Gaps) -> Any:
        """Call `step`, and enter its comparisons in `gaps`."""
        self._gaps, self._passes = gaps, {}
        self.work += 1
        try:
            with self, np.errstate(all="ignore"):
                return step()
        finally:
            self._gaps = None

    def note(self, differences: list[float], skip: int = 1, most: int = MAX_REPEATS) -> None:
        if self._gaps is None:
            return
        calls, frame = [], sys._getframe(skip)
        while frame.f_back and frame.f_code is not Watching.watch.__code__:
            if frame.f_globals["__name__"].startswith(_UNWATCHED):
                return
            calls.append((id(frame.f_code), frame.f_lasti))
            frame = frame.f_back
        place = tuple(calls)
        before = self._passes.get(place, 0)
        self._passes[place] = before + len(differences)
        for count, gap in zip(range(before, most), differences, strict=False):
            self._gaps[place, count] = gap

    def solve_system(self, system: Any, q: list[Scalar], start: list[Scalar]) -> list[Scalar]:
        """A subproblem's branches are its constraints: each has a multiplier, or has room."""
        gaps, self._gaps = self._gaps, None
        self.work += 4 if system.is_linear else 16
        try:
            z = system.solve_for(q, start)
            linear, nonlinear = system.terms
            room = [
                sum((a * z[j] for j, a in row.items()), c) for row, c in zip(linear, q, strict=True)
            ]
            for i, value in (term for terms in nonlinear for term in terms(z)):
                room[i] += value
            noise = 1e-13 * max(map(abs, q))
            sides = [a - b for a, b, signed in zip(z, room, system.signed, strict=True) if signed]
            sides = [float(side) if abs(side) > noise else 0.0 for side in sides]
        finally:
            self._gaps = gaps
        self.note(sides, skip=3, most=2 * MAX_REPEATS)
        return z

    def number(self, value: Any) -> Scalar:
        return Watched(super().number(value))

    def elementary(self, name: str, value: Scalar) -> Scalar:
        return Watched(super().elementary(name, value))

    def power(self, base: Scalar, exponent: Scalar) -> Scalar:
        return Watched(super().power(base, exponent))

    def norm(self, v: Vector) -> Scalar:
        return Watched(super().norm(v))

    def vector(self, values: Iterable[Any]) -> Vector:
        return super().vector(values).view(_Array)

    def entries(self, v: Vector) -> list[Scalar]:
        return [Watched(value) for value in v.tolist()]

    def descending(self, v: Vector) -> list[Scalar]:
        return [Watched(value) for value in sorted(v.tolist(), reverse=True)]

    def join(self, blocks: Iterable[Vector]) -> Vector:
        return super().join(blocks).view(_Array)

    def clip(self, v: Vector, lower: Any, upper: Any) -> Vector:
        self.note((v - lower).tolist())
        self.note((v - upper).tolist())
        return super().clip(v, lower, upper)

    def matrix(self, rows: Any) -> Matrix:
        return super().matrix(rows.toarray() if hasattr(rows, "toarray") else rows).view(_Array)

    def identity(self, n: int) -> Matrix:
        return np.eye(n).view(_Array)

    def inverse(self, matrix: Matrix) -> Matrix:
        n = len(matrix)
        table = np.hstack([np.asarray(matrix), np.eye(n)])
        for j in range(n):
            best = j + int(np.abs(table[j:, j]).argmax())
            if table[best, j] == 0:
                raise SubproblemError(SINGULAR)
            pivot = table[best] / table[best, j]
            table[best] = table[j]
            table -= np.outer(table[:, j], pivot)
            table[j] = pivot
        return table[:, n:].view(_Array)

    solve = Arithmetic.solve
    right_inverse = Arithmetic.right_inverse
