"""Each algorithm's random problems, with its step and its claims written again from the papers.

A case's `step(k, state, star, K)` takes a solution `star` and the constants K. It gives the next
state and, for each claim, either its slacks or only whether it holds.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

from tests.campaign import parts
from tests.campaign.algebra import (
    Mat,
    Undefined,
    Vec,
    eye,
    kernel,
    least_minor,
    nearest,
    norm_margin,
    projector,
    solve,
    sq,
    sqrt,
    variational,
    zero,
)
from tests.campaign.parts import HAIR, HALF, entry

TINY = HAIR**12  # stands for any small enough positive number


class Margin(Fraction):
    """A number with the sign of the slack, but not its size."""


@dataclass
class Case:
    problem: dict
    parameters: dict
    start: tuple
    solution: tuple
    step: object
    in_range: object  # (k, K): whether the parameters are; None if that is not known here
    residual: object  # (state): 0 at a solution; None if that is not known here
    constants: dict = field(default_factory=dict)  # those that the file supplies
    safe: object = lambda K: True  # whether the computed constants are on the safe side
    once: object = lambda K: {}  # the truth of further claims about the whole run
    at_points: dict = field(default_factory=dict)  # (K, points): a witness's possible slacks
    graphs: list = field(default_factory=list)  # of all the operators in the problem
    restart: object = lambda: None  # called where rounding breaks the orbit


def cutter_slack(v, image, z):
    return sq(v - z) - sq(image - v) - sq(image - z)


def edge(draw, holds):
    """Where a condition that is true near 0 ends, to 1e-100 for a hairline draw. None if never."""
    low, high = Fraction(0), Fraction(1024)
    if holds(high):
        return None
    while high - low > (HAIR if draw.hairline else low / 8 + Fraction(1, 10**4)):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    simple = high.limit_denominator(1000)
    return simple if low <= simple <= high else high


# Progressive decoupling


def decoupling(name, draw, n):
    L, P = parts.subspace(draw, n)
    perp = eye(n) - P
    x_bar, y_bar = P @ draw.vector(n), perp @ draw.vector(n) * draw.choice([0, 1, 1])
    e = draw.gap()
    if draw.hairline:
        e += draw.hair()
    r = e + draw.positive()
    M = draw.monotone_matrix(n) - draw.choice([e, e + draw.hair(), 0]) * perp
    T = parts.affine(M, x_bar, y_bar) if draw.random() < 0.5 else parts.monotone(draw, x_bar, y_bar)
    graph = {
        "decoupling": lambda x, y: (x, y),
        "decoupling-firm": lambda x, y: (x + y, x),
        "decoupling-pseudo": lambda x, y: (x, x - y),
    }[name]

    def hat(x, y):
        return T.resolve(x + y / r, 1 / r)

    if name == "decoupling":
        key, file, gap = "T", T.file, T.gap
    elif name == "decoupling-firm" and T.M is None:
        key, file, gap = "Q", entry("resolvent", operator=T.file), lambda a, b: T.gap(b, a - b)
    elif name == "decoupling-pseudo" and T.M is None and not any(y_bar):
        C = parts.any_set(draw, x_bar)
        key, file, gap = "Q", parts.projection(C).file, lambda a, b: sq(C.project(a) - b)

        def hat(x, y):
            return (y + r * x + C.project(x + y / r)) / (1 + r)

    else:
        firm = name == "decoupling-firm"
        Q = parts.affine(draw.firm_matrix(n) if firm else eye(n) - M, *graph(x_bar, y_bar))
        key, file, gap = "Q", Q.file, Q.gap

        def hat(x, y):
            if firm:
                return solve(eye(n) - (1 - r) * Q.M, Q.call(y + r * x))
            return solve((1 + r) * eye(n) - Q.M, Q.call(zero(n)) + y + r * x)

    parts.graphs.append(gap)
    linear = Mat(file["matrix"]) if file["type"] == "affine" else None
    sigma = {"sigma": draw.choice([HAIR, HALF])} if draw.random() < 0.2 else {}
    orbit = {}

    def inner(a, b):
        return a[0] @ b[0] + a[1] @ b[1] / (r * (r - e))

    def apart(a, b):
        difference = a[0] - b[0], a[1] - b[1]
        return inner(difference, difference)

    def step(k, state, star, K):
        x, y = state
        x_hat = hat(x, y)
        after = P @ x_hat, y - (r - e) * (perp @ x_hat)
        (a, u), (b, v) = graph(x_hat, y - r * (x_hat - x)), graph(*star)
        d, w = a - b, u - v
        id, elicited = {
            "decoupling": ("elicited-monotone", w @ d + e * sq(perp @ d)),
            "decoupling-firm": ("elicited-firm", w @ d - sq(w) + e * sq(perp @ w)),
            "decoupling-pseudo": ("elicited-pseudo", sq(d) + e * sq(perp @ d) - w @ d),
        }[name]
        fejer = apart(state, star) - apart(after, star) - apart(after, state)
        orbit["left"] = orbit.get("left", apart(state, star)) - apart(after, state)
        spare = sigma.get("sigma", 0) * sq(x_hat - star[0])
        claims = {
            "state": [Margin(-sq(perp @ after[0]) - sq(P @ after[1]))],
            id: [elicited],
            "strongly-elicited": [elicited - spare],
            "fejer": [fejer],
            "fejer-strong": [fejer - 2 / r * spare],
            "regularity": [orbit["left"]],
        }
        if linear:
            argument, value = graph(P, perp)
            move = after[0] - x, after[1] - y
            ways = [(P @ d, perp @ d) for d in kernel(linear @ argument - value, n)]
            claims["limit"] = [Margin(-sum(abs(inner(move, way)) for way in ways))]
        return after, claims

    return Case(
        {key: file, "L": L},
        {"r": r, "e": e},
        (P @ draw.start(x_bar), perp @ draw.start(y_bar)),
        (x_bar, y_bar),
        step,
        lambda k, K: e >= 0,
        lambda z: sq(perp @ z[0]) + sq(P @ z[1]) + gap(*graph(*z)),
        sigma,
        restart=orbit.clear,
    )


def partial_complement(draw, n):
    L, P = parts.subspace(draw, n)
    perp, t = eye(n) - P, draw.inside(0, 1)
    x_bar, y_bar = P @ draw.vector(n), perp @ draw.vector(n)
    T = parts.monotone(draw, x_bar, y_bar)
    Q = parts.mapping(entry("resolvent", operator=T.file), lambda v: T.resolve(v, 1))
    Q = draw.choice([Q, parts.affine(draw.firm_matrix(n), x_bar + y_bar, x_bar)])

    def step(k, state, star, K):
        u, z = state[0] + state[1], star[0] + star[1]
        Qu = Q.call(u)
        Su = P @ Qu + perp @ (u - Qu)
        after = (1 - t) * u + t * Su
        return (P @ after, perp @ after), {
            "state": True,
            "firmly-nonexpansive": [(Qu - star[0]) @ (u - z) - sq(Qu - star[0])],
            "reflection": [-sq(2 * Su - u - (2 * P - eye(n)) @ (2 * Qu - u))],
            "complement-firm": [(Su - z) @ (u - z) - sq(Su - z)],
            "fejer": [sq(u - z) - t * (1 - t) * sq(Su - u) - sq(after - z)],
        }

    return Case(
        {"Q": Q.file, "L": L},
        {"t": t},
        (P @ draw.start(x_bar), perp @ draw.start(y_bar)),
        (x_bar, y_bar),
        step,
        lambda k, K: 0 < t <= 1,
        lambda z: sq(perp @ z[0]) + sq(P @ z[1]) + sq(Q.call(z[0] + z[1]) - z[0]),
    )


def mann(draw, n):
    z, t = draw.point(n), draw.inside(0, 1)
    S = parts.nonexpansive(draw, z)

    def step(k, state, star, K):
        (x,), (z,) = state, star
        Sx = S.call(x)
        after = (1 - t) * x + t * Sx
        return (after,), {
            "nonexpansive": [sq(x - z) - sq(Sx - z)],
            "fejer": [sq(x - z) - t * (1 - t) * sq(Sx - x) - sq(after - z)],
        }

    def in_range(k, K):
        if t == 1:
            return least_minor(S.M - S.M.T @ S.M) >= 0 if S.M else None
        return 0 < t < 1

    def firmness(K, a, b):
        moved = S.call(a) - S.call(b)
        return [moved @ (a - b) - sq(moved)]

    start, file = (draw.start(z),), {"S": S.file}
    case = Case(file, {"t": t}, start, (z,), step, in_range, lambda z: sq(S.call(z[0]) - z[0]))
    case.at_points["parameters"] = firmness
    return case


# Split problems


def split_side(draw, z, by_sets):
    if by_sets:
        C = parts.any_set(draw, z)
        return C.file, C.project
    U = parts.cutter(draw, z)
    return U.file, U.call


def one_sided(by_sets, draw, n):
    z, A = draw.point(n), draw.choice([draw.matrix(draw.randint(1, 3), n), 2 * draw.orthogonal(n)])
    (U_file, U), (T_file, T) = split_side(draw, z, by_sets), split_side(draw, A @ z, by_sets)
    gamma = draw.inside(0, edge(draw, lambda g: norm_margin(2 / g, A) > 0) or 1)

    def step(k, state, star, K):
        (x,), (z,) = state, star
        image = T(A @ x)
        u = x - gamma * (A.T @ (A @ x - image))
        after = U(u)
        gain = gamma * (2 - gamma * K["lambda_A"]) * sq(A @ x - image) + sq(after - u)
        return (after,), {
            "cutter": [cutter_slack(u, after, z), cutter_slack(A @ x, image, A @ z)],
            "fejer": [sq(x - z) - gain - sq(after - z)],
        }

    return Case(
        {"A": A} | dict(zip("CQ" if by_sets else "UT", (U_file, T_file), strict=True)),
        {"gamma": gamma},
        (draw.start(z),),
        (z,),
        step,
        lambda k, K: gamma > 0 and norm_margin(2 / gamma, A) > 0,
        lambda z: sq(U(z[0]) - z[0]) + sq(T(A @ z[0]) - A @ z[0]),
        safe=lambda K: norm_margin(K["lambda_A"], A) >= 0,
    )


def alternating(by_sets, draw, n):
    x_bar, y_bar, rows = draw.point(n), draw.direction(draw.randint(1, 3)), draw.randint(1, 2)
    A, B = draw.matrix(rows, n), draw.matrix(rows, len(y_bar))
    B = B + Mat(y_bar * (a / sq(y_bar)) for a in A @ x_bar - B @ y_bar)
    (U_file, U), (T_file, T) = split_side(draw, x_bar, by_sets), split_side(draw, y_bar, by_sets)

    def is_small(g):
        return g > 0 and norm_margin(1 / g, A) > 0 and norm_margin(1 / g, B) > 0

    top = draw.inside(0, edge(draw, is_small) or 1)
    drift = top * draw.choice([0, 0, -1, 1 if draw.reckless() else draw.hair()])

    def gamma(k):
        return top + drift / (k + 2)

    def step(k, state, star, K):
        (x, y), g = state, gamma(k)
        p = A @ x - B @ y
        u = x - g * (A.T @ p)
        x_next = U(u)
        s = A @ x_next - B @ y
        v = y + g * (B.T @ s)
        y_next = T(v)

        def Gamma(k, x, y):
            return sq(x - star[0]) + sq(y - star[1]) - gamma(k) * sq(A @ (x - star[0]))

        gain = g * (1 - g * K["lambda_A"]) * sq(p) + g * (1 - g * K["lambda_B"]) * sq(s)
        gain += sq(x_next - u) + sq(y_next - v)
        floor = (1 - g * K["lambda_A"]) * sq(x - star[0]) + sq(y - star[1])
        return (x_next, y_next), {
            "cutter": [cutter_slack(u, x_next, star[0]), cutter_slack(v, y_next, star[1])],
            "lyapunov": [Gamma(k, x, y) - gain - Gamma(k + 1, x_next, y_next)],
            "lyapunov-bound": [Gamma(k, x, y) - floor],
        }

    return Case(
        {"A": A, "B": B} | dict(zip("CQ" if by_sets else "UT", (U_file, T_file), strict=True)),
        {"gamma": f"{top} + ({drift})/(k + 2)" if drift else top},
        (draw.start(x_bar), draw.start(y_bar)),
        (x_bar, y_bar),
        step,
        lambda k, K: is_small(gamma(k)) and gamma(k + 1) >= gamma(k),
        lambda z: sq(U(z[0]) - z[0]) + sq(T(z[1]) - z[1]) + sq(A @ z[0] - B @ z[1]),
        safe=lambda K: min(norm_margin(K["lambda_A"], A), norm_margin(K["lambda_B"], B)) >= 0,
    )


# Haugazeau's method, and the classical methods


def half_space(a, b):
    """H(a, b), as a face."""
    return a - b, (a - b) @ b


def anchor_claims(x0, x, after, z):
    return {"monotone": [sq(after - x0) - sq(after - x) - sq(x - x0), sq(z - x0) - sq(after - x0)]}


def in_cuts(x0, faces, claims):
    """If the cuts do not meet, the error carries the claims that were evaluated so far."""
    try:
        return nearest(x0, faces)
    except Undefined:
        raise Undefined(claims) from None


def haugazeau_step(x0, x, Tx, z, hypotheses=()):
    claims = dict(hypotheses, cutter=[cutter_slack(x, Tx, z)])
    after = in_cuts(x0, [half_space(x0, x), half_space(x, Tx)], claims)
    return (after,), claims | anchor_claims(x0, x, after, z) | {
        "outer": [(x - z) @ (x0 - x), (Tx - z) @ (x - Tx)],
        "displacement": [sq(x - after) - sq(x - Tx)],
        "error": [sq(z - x0) - sq(x - x0) - sq(x - z)],
    }


def haugazeau(draw, n):
    z, m = draw.point(n), draw.randint(1, 3)
    x0 = draw.start(z)
    T = [parts.cutter(draw, z) for _ in range(m)]
    order = [0] if draw.reckless() else draw.sample(range(m), m)
    return Case(
        {"T": [U.file for U in T]},
        {"order": [i + 1 for i in order]},
        (x0,),
        (z,),
        lambda k, s, star, K: haugazeau_step(x0, s[0], T[order[k % len(order)]].call(s[0]), *star),
        None,
        lambda z: sum(sq(U.call(z[0]) - z[0]) for U in T),
        once=lambda K: {"control": len(order) == m},
    )


def haugazeau_proximal(draw, n):
    z, gamma = draw.point(n), draw.positive()
    x0 = draw.start(z)
    A = parts.monotone(draw, z, zero(n))
    return Case(
        {"A": A.file},
        {"gamma": gamma},
        (x0,),
        (z,),
        lambda k, state, star, K: haugazeau_step(x0, state[0], A.resolve(state[0], gamma), *star),
        lambda k, K: True,
        lambda z: A.gap(z[0], zero(n)),
    )


def cocoercivity_margin(beta, M, P=None):
    """On the whole space, or on the range of the projector P."""
    form = M - beta * (M.T @ M)
    return least_minor(P @ (form @ P) if P else form)


def is_cocoercive(M):
    return cocoercivity_margin(TINY, M) >= 0


def forward_backward(anchored, draw, n):
    z, value = draw.point(n), draw.vector(n) * draw.choice([0, 1])
    x0 = draw.start(z)
    A, B = parts.monotone(draw, z, value), parts.affine(draw.firm_matrix(n), z, -value)
    best = edge(draw, lambda beta: cocoercivity_margin(beta, B.M) >= 0) or 1
    given = {"beta": draw.inside(0, best)} if draw.random() < 0.3 and best > HALF else {}
    gamma = draw.inside(0, 2 * max(given.get("beta", best), HALF / 4))

    def cocoercive(K, a, b):
        moved = B.M @ (a - b)
        beta = K.get("beta", gamma / 2)  # where none exists, the least that the step would need
        return [moved @ (a - b) - beta * sq(moved), *[moved @ (a - b)] * (not given)]

    def step(k, state, star, K):
        (x,), (z,) = state, star
        p = A.resolve(x - gamma * B.call(x), gamma)
        claims = {"cocoercive": cocoercive(K, x, z)[:1] if given or is_cocoercive(B.M) else False}
        if anchored:
            return haugazeau_step(x0, x, (x + p) / 2, z, claims)
        weight = 1 - gamma / (2 * K["beta"]) if "beta" in K else 0  # where no β exists
        return (p,), claims | {
            "monotone": [((x - p) / gamma - B.call(x) + B.call(z)) @ (p - z)],
            "fejer": [sq(x - z) - weight * sq(p - x) - sq(p - z)],
        }

    def in_range(k, K):
        if given:
            return 0 < gamma < 2 * given["beta"]
        return gamma > 0 and cocoercivity_margin(gamma / 2 + TINY, B.M) >= 0

    return Case(
        {"A": A.file, "B": B.file},
        {"gamma": gamma},
        (x0,),
        (z,),
        step,
        in_range,
        lambda z: A.gap(z[0], -B.call(z[0])),
        given,
        lambda K: given or not is_cocoercive(B.M) or cocoercivity_margin(K["beta"], B.M) >= 0,
        lambda K: {"constants": cocoercivity_margin(K["beta"], B.M) >= 0},
        {"constants": cocoercive, "cocoercive": cocoercive},
    )


def douglas_rachford(draw, n):
    z, value, gamma, t = draw.point(n), draw.vector(n), draw.positive(), draw.inside(0, 2)
    A, B = parts.monotone(draw, z, value), parts.monotone(draw, z, -value)

    def halves(x):
        u = A.resolve(x, gamma)
        return u, B.resolve(2 * u - x, gamma)

    def step(k, state, star, K):
        (x,), (z,) = state, star
        (u, v), shadow = halves(x), A.resolve(z, gamma)
        after = x + t * (v - u)
        on_A, on_B = (x - u) - (z - shadow), (2 * u - x - v) + (z - shadow)
        return (after,), {
            "monotone": [on_A @ (u - shadow) / gamma, on_B @ (v - shadow) / gamma],
            "fejer": [sq(x - z) - t * (2 - t) * sq(v - u) - sq(after - z)],
        }

    return Case(
        {"A": A.file, "B": B.file},
        {"gamma": gamma, "t": t},
        (draw.start(z + gamma * value),),
        (z + gamma * value,),
        step,
        lambda k, K: 0 < t < 2,
        lambda z: sq(Vec.__sub__(*halves(z[0]))),
    )


# Ky Fan inequalities


def equilibrium_residual(f, C, S):
    def residual(state):
        (z,) = state
        return sq(C.project(z - f.gradient(z, z)) - z) + (sq(S.call(z) - z) if S else 0)

    return residual


def self_map(draw, z, C):
    if draw.reckless():
        return parts.nonexpansive(draw, z)
    shrinking = parts.affine(eye(len(z)) * draw.choice([0, HALF, 1, 1 + draw.hair()]), z, z)
    U = parts.nonexpansive(draw, z)
    file = entry("composition", operators=[U.file, parts.projection(C).file])
    return draw.choice([shrinking, parts.mapping(file, lambda v: C.project(U.call(v)))])


def start_in(draw, z, C):
    v, draw.reach = draw.vector(len(z)), min(draw.reach, 1)  # C is convex, but may be bounded
    if C.faces is not None:
        return draw.toward(z, C.project(v))
    return draw.toward(z, next((u for u in (v, z + v / 4, z - v / 16) if C.margin(u) >= 0), z))


def directions(C, z):
    """The projector on the differences of points of C. If z ± u both project on z, u is normal."""
    found = [] if C.faces is not None else list(eye(len(z)))
    for _ in z:
        found += [C.project(z + side * u) - z for u in kernel(found, len(z)) for side in (1, -1)]
    return projector(found, len(z))


def ky_fan(name, draw, n):
    searches, hybrid = "linesearch" in name, "hybrid" in name
    z = draw.point(n)
    C = parts.flat_set(draw, z) if hybrid else parts.any_set(draw, z)
    f = parts.bifunction(draw, z, C.normal, quadratic=C.faces is not None)
    S = self_map(draw, z, C) if "-" in name else None
    x0, coupling = start_in(draw, z, C), f.P - f.Q
    longest = 1 if searches else edge(draw, lambda a: norm_margin(1 / a**2, coupling) > 0) or 1
    lam, armijo = draw.inside(0, longest), draw.choice([HALF, 1, 1 + HALF])
    alpha, beta = draw.choice([draw.hair(), HALF, HALF / 2]), draw.inside(HALF, 1)
    given = {"xi": draw.choice([0, HALF])} if S and (S.M is None or draw.random() < 0.3) else {}

    along_C = directions(C, z)  # on a flat C, a ξ may hold that fails on the whole space

    def m(u, x):
        if C.faces is None:
            return C.project(x - lam * f.gradient(u, u))
        return variational(eye(n) + 2 * lam * f.Q, lam * f.gradient(u, zero(n)) - x, C.faces)

    def linesearch(x, y, z):
        if y == x:
            return x, 0, {"linesearch": True, "cut": True, "pseudomonotone": [-f.value(x, z)]}
        needed = armijo / (2 * lam) * sq(x - y)
        trials = (x + HALF**j * (y - x) for j in range(400))
        p = next((p for p in trials if f.value(p, x) - f.value(p, y) >= needed), None)
        if p is None or not any(g := f.gradient(p, x)):
            raise Undefined
        u = x - f.value(p, x) / sq(g) * g
        claims = {"linesearch": f.value(p, x) > 0, "pseudomonotone": [-f.value(p, z)]}
        if not name.endswith("cut"):
            return C.project(u), sq(u - x), claims
        w = nearest(x, [*C.faces, (g, g @ x - f.value(p, x))])
        claims["cut"] = [g @ (x - w) - f.value(p, x), (u - w) @ (w - z)]
        return w, sq(u - x), claims

    def extragradient(x, y, z, K):
        w = m(y, x)
        bent = K["c1"] * sq(y - x) + K["c2"] * sq(w - y)
        claims = {
            "pseudomonotone": [-f.value(y, z)],
            "lipschitz-type": [f.value(x, y) + f.value(y, w) - f.value(x, w) + bent],
        }
        return w, sq(y - x) + sq(w - y) - 2 * lam * bent, claims

    def pseudocontraction(K, a, b):
        d, moved = a - b, S.call(a) - S.call(b)
        return [sq(d) + K["xi"] * sq(d - moved) - sq(moved), *[(d - moved) @ d] * (not given)]

    def step(k, state, star, K):
        (x,), (z,) = state, star
        y = m(x, x)
        w, D, claims = linesearch(x, y, z) if searches else extragradient(x, y, z, K)
        claims["projection" if searches else "extragradient"] = [sq(x - z) - D - sq(w - z)]
        claims["optimality"] = [
            lam * (f.value(x, v) - f.value(x, y)) - (x - y) @ (v - y) for v in (x, w, z)
        ]
        after = w
        if S:
            Sw = S.call(w)
            after = t = alpha * x + (1 - alpha) * (beta * w + (1 - beta) * Sw)
            gain = (1 - alpha) * (D + (1 - beta) * (beta - K["xi"]) * sq(Sw - w))
            has_xi = given or xi_margin(1 - TINY) >= 0
            claims["strict-pseudocontraction"] = pseudocontraction(K, w, z)[:1] if has_xi else False
            claims["self-map"] = [Margin(C.margin(Sw))]
            claims["fejer"] = [sq(x - z) - gain - sq(t - z)]
        if hybrid:
            after = in_cuts(x0, [half_space(x, (x + t) / 2), half_space(x0, x), *C.faces], claims)
            claims |= anchor_claims(x0, x, after, z)
            claims["outer"] = [(x - z) @ (x0 - x), sq(x - z) - sq(t - z)]
        claims["stopping"] = y != x or (w == x and (not S or t != x or Sw == x))
        return (after,), claims | {"state": [Margin(C.margin(after))], "convex": True}

    def xi_margin(xi):
        return cocoercivity_margin((1 - xi) / 2, eye(n) - S.M, along_C)

    def in_range(k, K):
        fits = 0 < lam <= 1 if searches else lam > 0 and norm_margin(1 / lam**2, coupling) > 0
        if not S:
            return fits
        above = beta > given["xi"] if given else beta > 0 and xi_margin(beta - TINY) >= 0
        return fits and 0 <= alpha < 1 and beta < 1 and above

    def safe(K):
        coupled = searches or norm_margin(4 * K["c1"] * K["c2"], coupling) >= 0
        computed = S and not given and xi_margin(1 - TINY) >= 0
        return coupled and (not computed or xi_margin(K["xi"]) >= 0)

    def in_C_too(K, a, b):
        return pseudocontraction(K, a, b) if min(C.margin(a), C.margin(b)) >= 0 else []

    return Case(
        {"f": f.file, "C": C.file} | ({"S": S.file} if S else {}),
        {"lambda": lam}
        | ({"alpha": alpha, "beta": beta} if S else {})
        | ({"armijo": armijo, "backtrack": HALF} if searches else {}),
        (x0,),
        (z,),
        step,
        in_range,
        equilibrium_residual(f, C, S),
        given,
        safe,
        lambda K: {"constants": True} if given and S.M and xi_margin(K["xi"]) >= 0 else {},
        {"constants": in_C_too, "strict-pseudocontraction": pseudocontraction},
    )


def proximal_mann(draw, n):
    z, r, alpha = draw.point(n), draw.positive(), draw.inside(0, 1)
    C = parts.flat_set(draw, z)
    f, S = parts.bifunction(draw, z, C.normal), self_map(draw, z, C)
    while least_minor(eye(n) + r * (f.P + f.Q)) <= 0:  # so that the resolvent is one point
        r /= 2

    def step(k, state, star, K):
        (x,), (z,) = state, star
        p = f.resolve(x, r, C)
        Sp = S.call(p)
        after = alpha * x + (1 - alpha) * Sp
        gain = (1 - alpha) * (sq(p - x) + alpha * sq(Sp - x))
        return (after,), {
            "monotone": [-f.value(p, z) - f.value(z, p)],
            "convex": True,
            "nonexpansive": [sq(p - z) - sq(Sp - z)],
            "self-map": [Margin(C.margin(Sp))],
            "fejer": [sq(x - z) - gain - sq(after - z)],
        }

    return Case(
        {"f": f.file, "C": C.file, "S": S.file},
        {"r": r, "alpha": alpha},
        (start_in(draw, z, C),),
        (z,),
        step,
        lambda k, K: 0 < alpha < 1,
        equilibrium_residual(f, C, S),
    )


# Steepest descent and string averaging


def strongly_monotone(draw, z, normal):
    """F with Fz = -normal, a step size for it, and the entries of a Case that concern it alone."""
    n, eta = len(z), draw.positive()
    simple = n < 3 and draw.random() < 0.5  # η and κ² are then rational, so the edge is known
    M = eta * eye(n) + (draw.skew(n) if simple else draw.monotone_matrix(n))
    F, given = parts.affine(M, z, -normal), {}
    kappa2 = sq(M[0]) if simple else sum(map(sq, M)) or 1
    if draw.random() < 0.3:
        kappa = Fraction(int(sqrt(kappa2) / HAIR), 10**100) + draw.hair()
        given = {"eta": eta + draw.hair(), "kappa": kappa if draw.hairline else int(kappa) + 1}
        eta, kappa2 = given["eta"], given["kappa"] ** 2
    size = draw.inside(0, 2 * eta / kappa2)

    def margin(K):
        return min(least_minor(M - K["eta"] * eye(n)), norm_margin(K["kappa"] ** 2, M))

    def slacks(K, a, b):
        d = a - b
        return [(M @ d) @ d - K["eta"] * sq(d), K["kappa"] ** 2 * sq(d) - sq(M @ d)]

    def claims(K, a, b):
        monotone, lipschitz = slacks(K, a, b)
        has_eta = bool(given) or least_minor(M) > 0
        return {"strongly-monotone": has_eta and [monotone], "lipschitz": [lipschitz]}

    def room(size, K):
        """A number with the sign of 2η/κ² - size, or None if the bounds leave it open."""
        if given or simple:
            return 2 * eta / kappa2 - size
        bound = 2 * K["eta"] - size * K["kappa"] ** 2
        return bound if abs(bound) > K["kappa"] ** 2 / 10**8 else None

    shared = {
        "constants": given,
        "safe": lambda K: given or margin(K) >= 0,
        "at_points": {
            "constants": slacks,
            "strongly-monotone": lambda K, a, b: [(M @ (a - b)) @ (a - b)],
        },
    }
    return SimpleNamespace(**vars(F), size=size, claims=claims, room=room, margin=margin), shared


def squared_factor(size, K):
    return 1 - 2 * size * K["eta"] + size**2 * K["kappa"] ** 2


def gradient_projection(draw, n):
    z = draw.point(n)
    C = parts.any_set(draw, z)
    F, shared = strongly_monotone(draw, z, C.normal)

    def step(k, state, star, K):
        (x,), (z,) = state, star
        after = C.project(x - F.size * F.call(x))
        contraction = squared_factor(F.size, K) * sq(x - z) - sq(after - z)
        return (after,), F.claims(K, x, z) | {"contraction": [contraction]}

    return Case(
        {"F": F.file, "C": C.file},
        {"mu": F.size},
        (draw.start(z),),
        (z,),
        step,
        lambda k, K: None if (room := F.room(F.size, K)) is None else room > 0,
        lambda z: sq(C.project(z[0] - F.call(z[0])) - z[0]),
        once=lambda K: {"constants": F.margin(K) >= 0},
        **shared,
    )


def averaging_step(U, plan, alpha, x, z):
    """T_k x, the modulus ε/(2r), and the claims of Procedure 7.1."""
    rho, eps, R2 = (2 - alpha) / alpha, min(alpha, 2 - alpha), sq(x - z)
    claims = {id: [] for id in ("cutter", "sqne", "composition", "composition-displacement")}
    Tx, moves, squares = zero(len(x)), 0, []

    def sqne(modulus, v, image):
        return sq(v - z) - modulus * sq(image - v) - sq(image - z)

    for weight, string in plan:
        v, legs = x, []
        for i in string:
            image = U[i].call(v)
            end = v + alpha * (image - v)
            claims["cutter"].append(cutter_slack(v, image, z))
            claims["sqne"].append(sqne(rho, v, end))
            v, legs = end, [*legs, sq(end - v)]
        claims["sqne"].append(sqne(rho / len(string), x, v))
        claims["composition"].append(R2 - rho * sum(legs) - sq(v - z))
        claims["composition-displacement"].append(2 * sqrt(R2 * sq(v - x)) - rho * sum(legs))
        Tx, squares = Tx + weight * v, squares + legs
        moves += weight * rho / len(string) * sq(v - x)
    r, omega = max(len(string) for _, string in plan), min(weight for weight, _ in plan)
    claims["sqne"] += [sqne(rho / r, x, Tx), sqne(eps / (2 * r), x, Tx)]
    reach, fourth = sqrt(R2 * sq(Tx - x)), sum(square**2 for square in squares)
    return Tx, eps / (2 * r), claims | {
        "mean": [R2 - moves - sq(Tx - z)],
        "mean-displacement": [2 * reach - moves],
        "string-displacement": [R2 * reach - omega * eps**3 / (64 * r) * fourth],
        "string-displacement-sharp": [reach - omega * eps / 4 * sum(squares)],
    }  # fmt: skip


def averaging(descends, draw, n):
    planted, m, alpha = draw.point(n), draw.randint(1, 3), Fraction(draw.inside(0, 2))
    C = parts.any_set(draw, planted)
    first = parts.projection(C) if descends else parts.cutter(draw, planted)
    U = [first, *(parts.cutter(draw, planted) for _ in range(m - 1))]
    control, plan, used = parts.control(draw, m)
    F, shared = strongly_monotone(draw, planted, C.normal) if descends else (None, {})

    def step(k, state, star, K):
        (x,), (z,) = state, star
        moves = [sq(V.call(x) - x) for V in U] if control["type"] == "max-displacement" else None
        Tx, rho, claims = averaging_step(U, plan(k, moves), alpha, x, z)
        if not F:
            return (Tx,), claims
        size, g = F.size / (k + 1), F.call(z)
        after = Tx - size * F.call(Tx)
        bound = squared_factor(size, K) * (sq(x - z) - rho * sq(Tx - x))
        descent = bound - 2 * size * (g @ (after - z)) - size**2 * sq(g) - sq(after - z)
        return (after,), claims | F.claims(K, Tx, z) | {"descent": [descent]}

    def in_range(k, K):
        room = F.room(F.size / (k + 1), K) if F else 0
        return None if room is None else room >= 0 and 0 < alpha < 2

    def residual(state):
        moved = sum(sq(V.call(state[0]) - state[0]) for V in U)
        return moved if moved or not F or state[0] == planted else None

    return Case(
        {"U": [V.file for V in U]} | ({"F": F.file} if F else {}),
        {"alpha": alpha, "control": control} | ({"lambda": f"({F.size})/(k + 1)"} if F else {}),
        (draw.start(planted),),
        (planted,),
        step,
        in_range,
        residual,
        once=lambda K: {"control": len(set(used)) == m, "constants": F and F.margin(K) >= 0},
        **shared,
    )


_KY_FAN = "extragradient linesearch extragradient-mann hybrid-extragradient hybrid-linesearch"
CASES = {
    **{f"decoupling{e}": partial(decoupling, f"decoupling{e}") for e in ("", "-firm", "-pseudo")},
    "partial-complement": partial_complement,
    "mann": mann,
    "cq": partial(one_sided, True),
    "censor-segal": partial(one_sided, False),
    "alternating-cq": partial(alternating, True),
    "alternating-scfp": partial(alternating, False),
    **{name: partial(ky_fan, name) for name in [*_KY_FAN.split(), "hybrid-linesearch-cut"]},
    "proximal-mann": proximal_mann,
    "haugazeau": haugazeau,
    "haugazeau-proximal": haugazeau_proximal,
    "haugazeau-forward-backward": partial(forward_backward, True),
    "forward-backward": partial(forward_backward, False),
    "douglas-rachford": douglas_rachford,
    "gradient-projection": gradient_projection,
    "ghsd": partial(averaging, True),
    "string-averaging": partial(averaging, False),
}
