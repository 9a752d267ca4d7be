"""The picture of a problem in the plane. It is drawn in floats, and decides nothing."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle, islice, takewhile
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from certify.arithmetic.printing import read_real
from certify.display import shapes
from certify.display.canvas import (
    ALARM,
    COLOURS,
    NothingToDraw,
    axes_or_new,
    finish,
    first_failure,
    series_of,
)
from certify.display.shapes import FLOAT_FAULTS, Shape, View
from certify.engine.problem import Problem, realise
from certify.engine.report import Report
from certify.engine.series import squeezed
from certify.engine.states import as_vectors
from certify.errors import BadInput
from certify.formats.problems import from_document
from refimpl import parts
from refimpl.arithmetic import FLOAT64, vector
from refimpl.decoupling import Progressive
from refimpl.driver import Anchored, at
from refimpl.parts.subspaces import Complement

Orbit = dict[int, Any]
MOST_SETS, MOST_BALLS = 8, 8
RUNAWAY = 12  # the picture ends where the orbit is this many times further out than at first
FEJER_CLAIMS = {"fejer", "extragradient", "projection", "contraction", "sqne"}


def geometry(report: Report, ax: Axes | None = None, step: int | None = None) -> Axes:
    """In two dimensions: the sets, the orbit, the Fejér balls, and an anchored method's cuts.

    `step` chooses whose cuts are drawn; by default the first that fails, or an early one.
    For an operator file, the arrows go from each point toward its image.
    """
    try:
        problem = from_document(report.problem, report.title)
    except BadInput as error:
        raise NothingToDraw(str(error)) from None
    if problem.sizes[0] != 2:
        raise NothingToDraw(f"the geometry needs 2 dimensions, and this has {problem.sizes[0]}")
    states = dict(sorted(series_of(report).states.items())) if problem.algorithm else {}
    if step is not None and step not in states:
        raise NothingToDraw(f"the state at step {step} is not among those kept for plots")
    with FLOAT64, np.errstate(all="ignore"):
        try:
            if problem.algorithm:
                return _run(report, problem, states, ax, step)
            return _operator(report, problem, ax)
        except FLOAT_FAULTS as error:
            raise NothingToDraw(f"the geometry cannot be drawn in floats: {error}") from None


def _run(report: Report, problem: Problem, states: Any, ax: Axes | None, step: int | None) -> Axes:
    method, start = problem.started()
    linked = bool(
        problem.require_algorithm().linkage
    )  # x and y are then the two parts of one point

    def place(state: Any) -> Any:
        return np.sum(state, axis=0) if linked else np.asarray(state[0])

    solution = _solution(report, problem)
    target = None if solution is None else place(solution)
    orbit = _until_runaway({k: place(state) for k, state in (states or {0: start}).items()}, target)
    if not orbit:
        raise NothingToDraw("the start is not finite")
    first, witnesses = next(iter(orbit.values())), _witness_points(report)
    shown = [*orbit.values(), *witnesses, *_corners(problem), *[target] * (target is not None)]
    ids = {claim.id for claim in problem.require_algorithm().claims}
    balls = []
    # With several vectors in its state, a method file's Fejér inequality is in a norm of its own.
    is_plain = not hasattr(method, "definition") or len(method.state) - len(method.numbers) == 1
    if target is not None and is_plain and ids & FEJER_CLAIMS and not ids & {"descent", "outer"}:
        balls = _balls(method, orbit, target)
    sets = list(islice(_named_shapes(problem, method), MOST_SETS))
    nearest = [shape.project(first) for _, shape in sets if isinstance(shape, parts.Set)]
    view = _view([*shown, *nearest, *(balls[0] if balls else ())])
    ax = axes_or_new(ax)
    _draw_sets(ax, sets, view, problem)
    for i, ball in enumerate(balls):
        label = "_" if i else "Fejér balls"
        ax.plot(*ball.T, "--", color="#777777", linewidth=0.8, label=label)
    if isinstance(method, Anchored) and len(orbit) > 1:
        default = first_failure(report)
        default = default if default in orbit else list(orbit)[min(2, len(orbit) - 2)]
        k = default if step is None else step
        _draw_cuts(ax, method, k, np.array(states[k][0]), view)
    path, name = np.array(list(orbit.values())), "x + y" if linked else method.state[0]
    if len(path) > 1:
        joined = sum(k == i for i, k in enumerate(orbit))  # later iterates are only a sample
        style: dict[str, Any] = {"color": "black", "linewidth": 0.9, "markersize": 4}
        ax.plot(*path[:joined].T, ".-", label=f"orbit of {name}", **style)
        ax.plot(*path[joined:].T, ".", **style)
    ax.plot(*first, "o", color="black", markerfacecolor="white", label="start")
    if target is not None:
        ax.plot(*target, "*", color="black", markerfacecolor="gold", ms=12, label="solution")
    if (failed := first_failure(report)) in orbit and len(path) > 1:
        label = f"first failure, step {failed:,}"
        ax.plot(*orbit[failed], "x", color=ALARM, ms=10, markeredgewidth=2, label=label)
    title = f"Geometry: iterates 0 to {max(orbit):,}" if len(path) > 1 else "Geometry"
    return _framed(ax, view, witnesses, title)


def _operator(report: Report, problem: Problem, ax: Axes | None) -> Axes:
    operator, witnesses = realise(problem.recipe), _witness_points(report)
    sets = [("set", shape) for shape in islice(shapes.shapes_in(operator), MOST_SETS)]
    if problem.subspace is not None:
        sets.append(("L", realise(problem.subspace)))
    around = _corners(problem) or [np.full(2, -3.0), np.full(2, 3.0)]
    view, ax = _view([*around, *witnesses]), axes_or_new(ax)
    _draw_sets(ax, sets, view, problem)
    arrows = []
    for v in view.grid(13).reshape(-1, 2):
        with suppress(*FLOAT_FAULTS):
            arrows.append([*v, *(operator(v) - v)])
    table = np.array([arrow for arrow in arrows if np.isfinite(arrow).all()]).reshape(-1, 4)
    if not (longest := np.hypot(*table[:, 2:].T).max(initial=0)):
        return _framed(ax, view, witnesses, "Geometry")
    scale = longest / (view.reach / 6)
    ax.quiver(*table.T, angles="xy", scale_units="xy", scale=scale, color="#777777", width=0.004)
    return _framed(ax, view, witnesses, "Geometry: the direction of Ux − x")


def _floats(reals: Any) -> Any:
    return np.array([squeezed(read_real(real)[0]) for real in reals])


def _solution(report: Report, problem: Problem) -> Any:
    algorithm = problem.require_algorithm()
    if algorithm.solution_names[0] != algorithm.method.state[0]:
        return None
    if found := as_vectors(report.details.get("solution", {}), algorithm.method.numbers):
        return [_floats(values) for values in found.values()]
    wrong = any(claim.id == "solution" and claim.verdict == "refuted" for claim in report.claims)
    return None if wrong or problem.solution is None else list(map(vector, problem.solution))


def _witness_points(report: Report) -> list[Any]:
    """The points of the first counterexample that belongs to no step."""
    for claim in report.claims:
        witness = claim.witness or {}
        if "step" not in witness and (points := witness.get("points")):
            return [_floats(point) for point in points if len(point) == 2]
    return []


def _corners(problem: Problem) -> list[Any]:
    box = parts.Box(*problem.region) if problem.region else None
    corners = [np.array(side, dtype=float) for side in (box.lower, box.upper)] if box else []
    return corners if np.isfinite(corners).all() else []


def _until_runaway(orbit: Orbit, target: Any) -> Orbit:
    first, *others = [*islice(orbit.values(), 4), *[target] * (target is not None)]
    near = others[-1:] + others[:1] if target is not None else others
    limit = RUNAWAY * max((np.abs(point - first).max() for point in near), default=0) or np.inf
    return dict(takewhile(lambda item: np.abs(item[1] - first).max() <= limit, orbit.items()))


def _view(points: list[Any]) -> View:
    low, high = np.min(points, axis=0), np.max(points, axis=0)
    centre, reach = (low + high) / 2, 0.6 * (high - low).max()
    if not np.isfinite(reach):
        raise NothingToDraw("the points are too large to draw")
    return View(centre, max(reach, 1e-6 * np.abs(centre).max()) if reach else 1 + abs(centre).max())


def _named_shapes(problem: Problem, method: Any) -> Iterator[tuple[str, Shape]]:
    for key, kind in problem.require_algorithm().parts.items():
        part, definition = getattr(method, key), getattr(method, "definition", None)
        if definition and definition.part_spaces(key)[0] != definition.space(method.state[0]):
            continue  # it lies in another space
        if kind == "subspace":
            yield from ((key, part), (f"{key}⊥", Complement(part)))
        elif kind.endswith(":y"):
            if len(method.state) == 1:
                for shape in shapes.shapes_in(part):
                    name = key if kind == "set:y" else f"Fix {key}"
                    yield f"A⁻¹({name})", shapes.preimage(shape, method.A)
        else:
            members = enumerate(part, 1) if kind == "operators" else [("", part)]
            for index, member in members:
                name = key if kind == "set" else f"set in {key}{index}"
                yield from ((name, shape) for shape in shapes.shapes_in(member))


def _draw_sets(ax: Axes, sets: list[tuple[str, Shape]], view: View, problem: Problem) -> None:
    names = [name for name, _ in sets]
    for i, ((name, shape), colour) in enumerate(zip(sets, cycle(COLOURS[:5]), strict=False)):
        which = f" ({names[: i + 1].count(name)})" if names.count(name) > 1 else ""
        shapes.draw(ax, shape, view, colour, name + which)
    if corners := _corners(problem):
        (left, bottom), (right, top) = corners
        xs, ys = [left, right, right, left, left], [bottom, bottom, top, top, bottom]
        ax.plot(xs, ys, "-.", color=COLOURS[5], linewidth=1, label="region")


def _balls(method: Any, orbit: Orbit, target: Any) -> list[Any]:
    """The outlines of the balls about the solution through some iterates, far enough apart."""
    stretch = np.eye(2)  # takes the unit circle to the unit sphere of the method's norm
    if isinstance(method, Progressive):
        r, e = at(method.r, 0), at(method.e, 0)
        P = np.array([method.L.project(unit) for unit in np.eye(2)])
        stretch = P + np.sqrt(r * (r - e)) * (np.eye(2) - P)
    radii: list[float] = []
    for point in orbit.values():
        radius = float(np.linalg.norm(np.linalg.solve(stretch, point - target)))
        if radius and all(abs(radius - other) > 0.1 * radii[0] for other in radii):
            radii.append(radius)
    angles = np.linspace(0, 2 * np.pi, 121)
    circle = np.column_stack([np.cos(angles), np.sin(angles)]) @ stretch
    return [target + radius * circle for radius in radii[:MOST_BALLS]]


def _draw_cuts(ax: Axes, method: Any, k: int, x: Any, view: View) -> None:
    """The two half-spaces on which step k projects x0, shaded on the side that they cut off."""
    cuts = [("H(x₀, x)", method.x0, x, "-")]
    with suppress(*FLOAT_FAULTS):
        record = method.step(k, x)
        if getattr(record, "t", None) is None:
            cuts.append(("H(x, z)", x, record.z, "--"))
        else:
            cuts.append(("‖t − v‖ ≤ ‖x − v‖", x, (x + record.t) / 2, "--"))
    for (name, a, b, dashes), colour in zip(cuts, ("#7b3294", "#8c510a"), strict=False):
        if (length := np.linalg.norm(a - b)) > 1e-12 * view.reach:
            out = (a - b) / length * view.reach
            along, depth = 6 * np.array([-out[1], out[0]]), 0.07 * out
            band = np.array([b - along, b + along, b + along + depth, b - along + depth])
            ax.fill(*band.T, color=colour, alpha=0.18, linewidth=0)
            ax.plot(*band[:2].T, dashes, color=colour, linewidth=1.3, label=f"{name}, step {k:,}")


def _framed(ax: Axes, view: View, witnesses: list[Any], title: str) -> Axes:
    if witnesses:
        ax.plot(*np.transpose(witnesses), "X", color=ALARM, markersize=9, label="counterexample")
    # The view grows to fill the axes: a box that shrank instead would upset a figure's layout.
    ax.dataLim.set_points(np.array([view.centre - view.reach, view.centre + view.reach]))
    ax.margins(0)
    ax.set_aspect("equal", adjustable="datalim")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5))
    return finish(ax, title, "first entry", "second entry")
