"""Random parts around a planted point. Each has its file entry, and its meaning on `fractions`."""

from fractions import Fraction
from itertools import product
from random import Random
from types import SimpleNamespace as Part

from tests.campaign.algebra import (
    Mat,
    Undefined,
    Vec,
    eye,
    kernel,
    nearest,
    projector,
    solve,
    sq,
    sqrt,
    variational,
    zero,
)

HAIR = Fraction(1, 10**100)
HALF = Fraction(1, 2)
graphs = []  # each operator's `gap`, as it is drawn


def entry(kind, **keys):
    return {"type": kind, **keys}


class Draw(Random):
    """`risk` is the chance that a choice is made with no regard for the theorem."""

    risk = 0.0
    hairline = False
    curved = 0.2  # the share of sets that bring in square roots
    reach = 1  # it scales the start's distance from the solution

    def reckless(self):
        return self.random() < self.risk

    def hair(self):
        """0, or at most 1e-100 to either side of the line. 384 bits cannot see the finer hair."""
        return self.choice([-1, 0, 1]) * self.choice([HAIR, HAIR / 10**30]) if self.hairline else 0

    def small(self, top=4):
        return Fraction(self.randint(-top, top), self.choice([1, 1, 2, 3]))

    def positive(self):
        return Fraction(self.randint(1, 4), self.choice([1, 2, 3]))

    def gap(self):
        return self.choice([0, self.positive()])

    def inside(self, low, high):
        """A parameter in ]low, high[, or on its edge, or a hair from it, or outside."""
        if self.hairline and self.random() < 0.5:
            return self.choice([high, high, low] if low else [high]) + self.hair()
        share = Fraction(self.randint(8, 12) if self.reckless() else self.randint(1, 7), 8)
        return low + (high - low) * share

    def vector(self, n):
        return Vec(self.small() for _ in range(n))

    def direction(self, n):
        v = self.vector(n)
        return v if any(v) else self.direction(n)

    def point(self, n):
        v = self.vector(n)
        return self.choice([v, v, Vec(map(abs, v)), Vec([*v[1:], sum(map(abs, v))]), zero(n)])

    def toward(self, z, v):
        return z + self.reach * (v - z)

    def start(self, z):
        return self.toward(z, self.vector(len(z)))

    def matrix(self, rows, columns):
        return Mat(self.vector(columns) for _ in range(rows))

    def skew(self, n):
        M = self.matrix(n, n)
        return M - M.T

    def gram(self, n):
        M = self.matrix(self.randint(1, n), n)
        return M.T @ M

    def orthogonal(self, n):
        Q = eye(n)
        for _ in range(self.randint(1, 2)):
            Q = Q - 2 * (projector([self.direction(n)], n) @ Q)
        return Q

    def monotone_matrix(self, n):
        if self.reckless():
            return self.matrix(n, n)
        return self.skew(n) + self.choice([0, 1]) * self.gram(n) + self.hair() * eye(n)

    def nonexpansive_matrix(self, n):
        if self.reckless():
            return self.matrix(n, n)
        return self.orthogonal(n) * self.choice([1 + self.hair(), 1 + self.hair(), HALF])

    def firm_matrix(self, n):
        return (eye(n) + self.nonexpansive_matrix(n)) * HALF


def subspace(draw, n):
    """The file's entry, and the projector."""
    vectors = [draw.vector(n) for _ in range(draw.randint(0, n))]
    kind = draw.choice(["span", "kernel", "consensus"])
    if kind == "consensus":
        return entry(kind, copies=n), projector([Vec([1] * n)], n)
    if kind == "span":
        return entry(kind, vectors=vectors), projector(vectors, n)
    return entry(kind, matrix=vectors), projector(kernel(vectors, n), n)


# Sets. Each holds the point z, and comes with a vector of its normal cone there.


def polyhedron(draw, z, file, faces):
    normal = sum((draw.gap() * a for a, b in faces if a @ z == b), zero(len(z)))
    return Part(
        file=file,
        faces=faces,
        normal=normal,
        project=lambda v: nearest(v, faces),
        margin=lambda v: min((b - a @ v for a, b in faces), default=Fraction(0)),
    )


def between(a, low, high):
    return [(a, high), (-a, -low)]


def flat_set(draw, z, nested=False):
    n, a = len(z), draw.direction(len(z))
    rows = [draw.direction(n) for _ in range(draw.randint(1, 3))]
    kinds = ["whole", "box", "box", "halfspace", "hyperplane", "slab", "affine", "polyhedron"]
    kinds += ["simplex"] * 3 * (min(z) >= 0 < max(z)) + ["l1-ball"] * any(z)
    kinds += [] if nested else ["intersection", *["product"] * (n > 1)]
    match kind := draw.choice(kinds):
        case "whole":
            keys, faces = {}, []
        case "box":
            lower, upper = ([c + side * draw.gap() for c in z] for side in (-1, 1))
            faces = [f for sides in zip(eye(n), lower, upper, strict=True) for f in between(*sides)]
            if draw.random() < 0.3:
                upper[0], faces = "inf", faces[1:]
            keys = {"lower": lower, "upper": upper}
        case "halfspace":
            faces = [(a, a @ z + draw.gap())]
            keys = {"normal": a, "offset": faces[0][1]}
        case "hyperplane":
            keys, faces = {"normal": a, "offset": a @ z}, between(a, a @ z, a @ z)
        case "slab":
            low, high = a @ z - draw.gap(), a @ z + draw.gap()
            keys, faces = {"normal": a, "lower": low, "upper": high}, between(a, low, high)
        case "affine":
            keys = {"matrix": rows[:2], "rhs": [row @ z for row in rows[:2]]}
            faces = [face for row in rows[:2] for face in between(row, row @ z, row @ z)]
        case "polyhedron":
            faces = [(row, row @ z + draw.gap()) for row in rows]
            keys = {"matrix": rows, "rhs": [b for _, b in faces]}
        case "simplex":
            keys = {"total": sum(z)}
            faces = between(Vec([1] * n), sum(z), sum(z)) + [(-unit, 0) for unit in eye(n)]
        case "l1-ball":
            keys = {"radius": sum(map(abs, z)) + draw.gap()}
            faces = [(Vec(signs), keys["radius"]) for signs in product((1, -1), repeat=n)]
        case "intersection":
            members = [flat_set(draw, z, True) for _ in range(2)]
            keys, faces = {"sets": [m.file for m in members]}, members[0].faces + members[1].faces
        case "product":
            sides = [(c - draw.gap(), c + draw.gap()) for c in z]
            keys = {"sets": [entry("box", lower=[low], upper=[high]) for low, high in sides]}
            faces = [f for u, ends in zip(eye(n), sides, strict=True) for f in between(u, *ends)]
    return polyhedron(draw, z, entry(kind, **keys), faces)


def ball(draw, z):
    radius, outward = draw.positive(), draw.orthogonal(len(z))[0]
    depth = draw.choice([1, HALF])
    centre = z - depth * radius * outward

    def project(v):
        far = sq(v - centre) > radius**2
        return centre + (v - centre) * (radius / sqrt(sq(v - centre))) if far else v

    return Part(
        file=entry("ball", center=centre, radius=radius),
        faces=None,
        normal=outward * (draw.gap() if depth == 1 else 0),
        project=project,
        margin=lambda v: radius**2 - sq(v - centre),
    )


def cone_margin(v):
    return v[-1] * abs(v[-1]) - sq(Vec(v[:-1]))


def cone(n):
    def project(v):
        if cone_margin(v) >= 0 or cone_margin(-v) >= 0:
            return v if cone_margin(v) >= 0 else zero(n)
        length = sqrt(sq(Vec(v[:-1])))
        return Vec([*v[:-1], length]) * ((length + v[-1]) / (2 * length))

    file = entry("second-order-cone")
    return Part(file=file, faces=None, normal=zero(n), project=project, margin=cone_margin)


def any_set(draw, z):
    if draw.random() >= draw.curved:
        return flat_set(draw, z)
    in_cone = len(z) > 1 and cone_margin(z) >= 0
    return cone(len(z)) if in_cone and draw.random() < 0.7 else ball(draw, z)


# Convex functions, each with a subgradient at z


def largest_piece(pieces):
    """The prox of a maximum of affine functions, as a program in the point and its value."""

    def prox(v, step):
        M = Mat([*(Vec([*row, 0]) for row in eye(len(v))), zero(len(v) + 1)])
        faces = [(Vec([*a, -1]), -b) for a, b in pieces]
        return Vec(variational(M, Vec([*-v, step]), faces)[:-1])

    return prox


def function(draw, z):
    n, weight = len(z), draw.positive()
    kinds = ["quadratic", "l1", "huber", "max-affine", "indicator"] + ["l2"] * 2 * (sq(z) in (0, 1))
    match kind := draw.choice(kinds):
        case "quadratic":
            M = draw.gram(n)
            keys, slope = {"matrix": M, "linear": zero(n)}, M @ z

            def prox(v, step):
                return solve(eye(n) + step * M, v)

        case "l1":
            keys, slope = {"weight": weight}, Vec((c > 0) - (c < 0) for c in z) * weight
            prox = largest_piece([(weight * Vec(s), 0) for s in product((1, -1), repeat=n)])
        case "l2":
            keys, slope = {"weight": weight}, z * weight

            def prox(v, step):
                far = sq(v) > (step * weight) ** 2
                return v * (1 - step * weight / sqrt(sq(v))) if far else zero(n)

        case "huber":
            keys, slope = {"delta": weight}, Vec(max(-1, min(1, c / weight)) for c in z)

            def prox(v, step):
                return v - step * Vec(max(-1, min(1, c / (weight + step))) for c in v)

        case "max-affine":
            pieces = [(draw.vector(n), draw.small()) for _ in range(3)]
            keys = {"matrix": [a for a, _ in pieces], "offset": [b for _, b in pieces]}
            slope, prox = max(pieces, key=lambda p: p[0] @ z + p[1])[0], largest_piece(pieces)
        case "indicator":
            C = any_set(draw, z)
            keys, slope = {"set": C.file}, C.normal

            def prox(v, step):
                return C.project(v)

    return Part(file=entry(kind, **keys), slope=slope, prox=prox)


def tilted(draw, z, slope):
    """A convex function with this subgradient at z."""
    f = function(draw, z)
    tilt = slope - f.slope
    file = entry("sum", functions=[f.file, entry("linear", vector=tilt)])
    return Part(file=file, prox=lambda v, step: f.prox(v - step * tilt, step))


# Operators. `gap(a, b)` is 0 if b is a value at a.


def affine(M, z, value):
    offset = value - M @ z

    def call(v):
        return M @ v + offset

    graphs.append(lambda a, b: sq(call(a) - b))
    return Part(
        file=entry("affine", matrix=M, offset=offset),
        M=M,
        call=call,
        resolve=lambda v, step: solve(eye(len(z)) + step * M, v - step * offset),
        gap=graphs[-1],
    )


def resolved(file, resolve):
    graphs.append(lambda a, b: sq(resolve(a + b, 1) - a))
    return Part(file=file, M=None, resolve=resolve, gap=graphs[-1])


def blockwise(methods):
    def call(v, *rest):
        return Vec(method(Vec([c]), *rest)[0] for method, c in zip(methods, v, strict=True))

    return call


def monotone(draw, z, value):
    """An operator that is monotone, unless the draw is reckless, and has this value at z."""
    kinds = ["affine", "affine", "subdifferential", "subdifferential"]
    match draw.choice(kinds + ["normal-cone"] * (not any(value)) + ["blocks"] * (len(z) > 1)):
        case "affine":
            return affine(draw.monotone_matrix(len(z)), z, value)
        case "subdifferential":
            f = tilted(draw, z, value)
            return resolved(entry("subdifferential", function=f.file), f.prox)
        case "normal-cone":
            C = any_set(draw, z)
            return resolved(entry("normal-cone", set=C.file), lambda v, step: C.project(v))
    members = [monotone(draw, Vec([a]), Vec([b])) for a, b in zip(z, value, strict=True)]
    file = entry("blocks", operators=[m.file for m in members])
    T = resolved(file, blockwise([m.resolve for m in members]))
    T.gap = lambda a, b: sum(
        m.gap(Vec([c]), Vec([d])) for m, c, d in zip(members, a, b, strict=True)
    )
    graphs.append(T.gap)
    return T


def bifunction(draw, z, normal, quadratic=True):
    """f(a, b) = ⟨Pa + Qb + q, b - a⟩, for which z solves the inequality on a set of this normal."""
    n = len(z)
    kind = draw.choice(["variational", "cournot", "formula"] if quadratic else ["variational"])
    Q = 0 * eye(n) if kind == "variational" else draw.gram(n) * HALF
    P = Q + draw.monotone_matrix(n) * HALF
    q = -normal - (P + Q) @ z
    if kind == "variational":
        file = entry(kind, F=entry("affine", matrix=P, offset=q))
    elif kind == "cournot":
        file = entry(kind, F=entry("affine", matrix=P), Q=Q, q=q)
    else:
        slopes = [
            "".join(f"({P[i][j]})*x{j + 1} + ({Q[i][j]})*y{j + 1} + " for j in range(n))
            for i in range(n)
        ]
        terms = (f"({slopes[i]}({q[i]}))*(y{i + 1} - x{i + 1})" for i in range(n))
        file = entry(kind, value=" + ".join(terms))
    return Part(
        file=file,
        P=P,
        Q=Q,
        value=lambda a, b: (P @ a + Q @ b + q) @ (b - a),
        gradient=lambda a, b: P @ a + Q @ (2 * b - a) + q,
        resolve=lambda v, r, C: variational(eye(n) + r * (P + Q), r * q - v, C.faces),
    )


def mapping(file, call):
    graphs.append(lambda a, b: sq(call(a) - b))
    return Part(file=file, M=None, call=call)


def subgradient_projection(draw, z):
    n = len(z)
    if draw.random() < 0.5:
        pieces = [(a, -(a @ z) - draw.gap()) for a in (draw.direction(n), draw.direction(n))]
        file = entry("max-affine", matrix=[a for a, _ in pieces], offset=[b for _, b in pieces])

        def tangent(v):
            return max(((a @ v + b, a) for a, b in pieces), key=lambda piece: piece[0])

    else:
        M, linear = draw.gram(n), draw.vector(n)
        constant = -(z @ (M @ z) / 2 + linear @ z) - draw.positive()
        file = entry("quadratic", matrix=M, linear=linear, constant=constant)

        def tangent(v):
            return v @ (M @ v) / 2 + linear @ v + constant, M @ v + linear

    def call(v):
        value, g = tangent(v)
        if value > 0 and not any(g):
            raise Undefined
        return v - g * (value / sq(g)) if value > 0 else v

    return mapping(entry("subgradient-projection", function=file), call)


def projection(C):
    return mapping(entry("projection", set=C.file), C.project)


def cutter(draw, z, nested=False):
    """An operator that fixes z. It is a cutter, unless the draw is reckless."""
    n, step = len(z), draw.positive()
    kinds = ["identity", "affine", "affine", "formula", "projection", "projection", "prox"]
    kinds += ["subgradient-projection", "resolvent", "equilibrium-resolvent"]
    kinds += [] if nested else ["relaxation", "composition", "mean", "blocks", "cases"]
    match kind := draw.choice(kinds):
        case "identity":
            return mapping(entry(kind), lambda v: v)
        case "affine":
            return affine(draw.firm_matrix(n), z, z)
        case "formula":
            slope = draw.inside(0, 1)
            texts = [f"min(x{i + 1}, {c} + ({slope})*(x{i + 1} - ({c})))" for i, c in enumerate(z)]
            return mapping(
                entry(kind, components=texts),
                lambda v: Vec(min(a, c + slope * (a - c)) for a, c in zip(v, z, strict=True)),
            )
        case "projection":
            return projection(any_set(draw, z))
        case "subgradient-projection":
            return subgradient_projection(draw, z)
        case "prox":
            f = tilted(draw, z, zero(n))
            return mapping(entry(kind, function=f.file, step=step), lambda v: f.prox(v, step))
        case "resolvent":
            T = monotone(draw, z, zero(n))
            return mapping(entry(kind, operator=T.file, step=step), lambda v: T.resolve(v, step))
        case "equilibrium-resolvent":
            C, careful = flat_set(draw, z), Draw(draw.random())
            f = bifunction(careful, z, C.normal)
            return mapping(
                entry(kind, f=f.file, C=C.file, step=step), lambda v: f.resolve(v, step, C)
            )
        case "blocks":
            members = [cutter(draw, Vec([c]), True) for c in z]
            file = entry(kind, operators=[m.file for m in members])
            return mapping(file, blockwise([m.call for m in members]))
    U, V = cutter(draw, z, True), cutter(draw, z, True)
    match kind:
        case "relaxation":
            return relaxed(U, draw.inside(0, 1))
        case "composition":
            return mapping(entry(kind, operators=[U.file, V.file]), lambda v: V.call(U.call(v)))
        case "mean":
            file = entry(kind, operators=[U.file, V.file], weights=["1/3", "2/3"])
            return mapping(file, lambda v: (U.call(v) + 2 * V.call(v)) / 3)
    a, level = draw.direction(n), draw.small()
    side = entry("halfspace", normal=a, offset=level)
    file = entry(kind, set=side, inside=U.file, outside=V.file)
    return mapping(file, lambda v: (U if a @ v <= level else V).call(v))


def relaxed(U, alpha):
    file = entry("relaxation", operator=U.file, alpha=alpha)
    return mapping(file, lambda v: v + alpha * (U.call(v) - v))


def nonexpansive(draw, z):
    """Quasi-nonexpansive at least, unless the draw is reckless."""
    if draw.random() < 0.4:
        return affine(draw.nonexpansive_matrix(len(z)), z, z)
    U = cutter(draw, z)
    return relaxed(U, draw.choice([2 + draw.hair(), 1 + HALF])) if draw.random() < 0.4 else U


def control(draw, m):
    """The file's entry, the (weight, string) pairs of step k, and the indices that it ever uses."""
    order = draw.sample(range(m), m) + draw.choices(range(m), k=draw.randint(0, 1))
    order = order[:1] if draw.reckless() else order
    counted = [i + 1 for i in order]
    kinds = ["cyclic", "max-displacement", "simultaneous", "sequential", "strings", "schedule"]
    match kind := draw.choice(kinds):
        case "cyclic":
            return entry(kind, order=counted), lambda k, _: [(1, [order[k % len(order)]])], order
        case "max-displacement":
            return entry(kind), lambda k, moves: [(1, [moves.index(max(moves))])], range(m)
        case "simultaneous":
            return entry(kind), lambda k, _: [(Fraction(1, m), [i]) for i in range(m)], range(m)
        case "sequential":
            return entry(kind, order=counted), lambda k, _: [(1, order)], order
    plan = [(Fraction(1, 4), order), (Fraction(3, 4), order[:1])]
    file = entry("strings", strings=[counted, counted[:1]], weights=["1/4", "3/4"])
    if kind == "strings":
        return file, lambda k, _: plan, order
    file = entry(kind, controls=[file, entry("sequential", order=[m])])
    return file, lambda k, _: [(1, [m - 1])] if k % 2 else plan, [*order, m - 1]
