"""Numpy programs for some algorithms and method files, with their problems and planted faults.

Nothing here is Fejer's. A program is the text of its step, so that a fault is an edit of that text.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np


@dataclass(frozen=True)
class Program:
    algorithm: str
    parts: dict  # for each key of [problem], the name of its table in `Data.tables`
    parameters: str
    state: str
    step: str  # with `;` between its lines
    start: dict = field(default_factory=dict)  # the entries that the method itself sets


def program(algorithm, parts, parameters, state, step, **start):
    tables = dict(pair.split("=") for pair in parts.split())
    return Program(algorithm, tables, parameters, state, step, start)


PROGRAMS = [
    program("forward-backward", "A=sub_l1 B=gradient", "gamma", "x",
            "xn = soft(x - gamma * grad(x), gamma)"),
    program("gradient-projection", "F=gradient C=box", "mu", "x", "xn = clip(x - mu * grad(x))"),
    program("douglas-rachford", "A=sub_l1 B=gradient", "gamma t", "x",
            "u = soft(x, gamma); v = solve(2 * u - x, gamma); xn = x + t * (v - u)"),
    program("mann", "S=onto_box", "t", "x", "xn = x + t * (clip(x) - x)"),
    program("extragradient", "f=variational C=box", "lambda", "x",
            "y = clip(x - lam * skew(x)); xn = clip(x - lam * skew(y))"),
    program("alternating-cq", "A=K B=one C=box Q=box", "gamma", "x y",
            "xn = clip(x - gamma * Kt(K(x) - y)); yn = clip(y + gamma * (K(xn) - y))"),
    program("decoupling", "T=monotone L=consensus", "r e", "x y",
            "p = resolve(x + y / r, 1 / r); xn = mean(p); yn = y - (r - e) * (p - xn)"),
    program("proximal-gradient", "f=quadratic g=l1", "gamma", "x",
            "xn = soft(x - gamma * grad(x), gamma)"),
    program("fista", "f=quadratic g=l1", "gamma", "x y s",
            "xn = soft(y - gamma * grad(y), gamma); sn = (1 + sqrt(1 + 4 * s * s)) / 2;"
            "yn = xn + (s - 1) / sn * (xn - x)", y="x", s="one"),
    program("tseng", "A=cone B=monotone", "gamma", "x",
            "y = clip(x - gamma * skew(x)); xn = y - gamma * (skew(y) - skew(x))"),
    program("forward-reflected-backward", "A=cone B=monotone", "gamma", "x old",
            "xn = clip(x - gamma * (2 * skew(x) - skew(old))); oldn = x", old="x"),
    program("popov", "F=monotone C=box", "gamma", "x y",
            "yn = clip(x - gamma * skew(y)); xn = clip(x - gamma * skew(yn))", y="x"),
    program("pdhg", "f=quadratic g=l1 K=K", "tau sigma", "x y xbar",
            "yn = clamp(y + sigma * K(xbar)); xn = solve(x - tau * Kt(yn), tau);"
            "xbarn = 2 * xn - x", xbar="x"),
    program("admm", "f=quadratic g=l1 K=one", "rho", "z u",
            "p = solve(z - u, 1 / rho); zn = soft(p + u, 1 / rho); un = u + p - zn"),
    program("davis-yin", "A=sub_l1 B=cone C=gradient", "gamma t", "z",
            "p = clip(z); q = soft(2 * p - z - gamma * grad(p), gamma); zn = z + t * (q - p)"),
    program("halpern", "T=onto_box", "", "x", "xn = x0 / (k + 2) + (1 - 1 / (k + 2)) * clip(x)"),
    program("inertial-mann", "T=onto_box", "alpha t", "x old",
            "w = x + alpha * (x - old); xn = w + t * (clip(w) - w); oldn = x", old="x"),
]  # fmt: skip
PARAMETERS = {
    "gamma": 0.2, "mu": 0.1, "lambda": 0.2, "t": 0.6, "r": 3, "e": 0.5, "tau": 0.4, "sigma": 0.7,
    "rho": 1.5, "alpha": 0.1,
}  # fmt: skip


class Data:
    """One random problem. `spread` is how many powers of 10 lie between the entries' scales.

    Entries of different scales are not coupled, so each has rounding errors of its own size.
    """

    def __init__(self, random, n, size, spread):
        self.n, self.sizes = n, size * 10.0 ** -random.uniform(0, spread, n)
        mask = np.eye(n) if spread else 1

        def matrix():
            entries = random.normal(size=(n, n)) * mask
            return np.round(entries / np.linalg.norm(entries, 2), 3)

        root, turn, self.K = matrix(), matrix(), 0.9 * matrix()
        self.Q = root.T @ root + np.eye(n) / 2
        self.Q = (self.Q + self.Q.T) / 2
        self.M = self.Q / 2 + (turn - turn.T) / 2
        self.b, self.bound = self.vector(random), self.sizes * random.uniform(0.3, 1.5, n)
        self.weight = float(self.sizes.min()) * 0.4

    def vector(self, random):
        return self.sizes * random.normal(size=self.n)

    @property
    def tables(self):
        b, l1 = self.b.tolist(), {"type": "l1", "weight": self.weight}
        box = {"type": "box", "lower": (-self.bound).tolist(), "upper": self.bound.tolist()}
        monotone = {"type": "affine", "matrix": self.M.tolist(), "offset": b}
        return {
            "l1": l1,
            "sub_l1": {"type": "subdifferential", "function": l1},
            "box": box,
            "cone": {"type": "normal-cone", "set": box},
            "onto_box": {"type": "projection", "set": box},
            "quadratic": {"type": "quadratic", "matrix": self.Q.tolist(), "linear": b},
            "gradient": {"type": "affine", "matrix": self.Q.tolist(), "offset": b},
            "monotone": monotone,
            "variational": {"type": "variational", "F": monotone},
            "consensus": {"type": "consensus", "copies": 2},
            "K": self.K.tolist(),
            "one": np.eye(self.n).tolist(),
        }


ROUTINES = """
def grad(v): return Q @ v + b
def skew(v): return M @ v + b
def soft(v, s): return sign(v) * maximum(abs(v) - s * weight, 0)
def clip(v): return minimum(maximum(v, -bound), bound)
def clamp(v): return minimum(maximum(v, -weight), weight)
def solve(v, s): return linear(eye + s * Q, v - s * b)
def resolve(v, s): return linear(eye + s * M, v - s * b)
def mean(v): return tile((v[: len(v) // 2] + v[len(v) // 2 :]) / 2, 2)
def K(v): return matrix @ v
def Kt(v): return matrix.T @ v
"""


@dataclass(frozen=True)
class Code:
    """A program's text, which may have a fault. `strange` marks one that follows no usual slip."""

    program: Program
    step: str
    routines: str = ROUTINES
    fault: str = ""
    strange: bool = False

    def run(self, data, start, steps, dtype=np.float64):
        """For each entry of the state, its value in each row."""
        arrays = {"Q": data.Q, "M": data.M, "b": data.b, "bound": data.bound, "matrix": data.K}
        arrays |= {"weight": data.weight, "eye": np.eye(data.n), "one": 1, **start}
        arrays |= {key.replace("lambda", "lam"): value for key, value in PARAMETERS.items()}
        scope = {name: as_read(value, dtype) for name, value in arrays.items()}
        scope |= {
            f.__name__: f for f in (np.sign, np.maximum, np.minimum, np.sqrt, np.tanh, np.tile)
        }
        scope |= {"linear": linear, "x0": scope.get("x")}
        scope |= {name: scope[source] for name, source in self.program.start.items()}
        exec(self.routines, scope)
        step, names = compile(self.step, "<program>", "exec"), self.program.state.split()
        rows = [[scope[name] for name in names]]
        for k in range(steps):
            scope["k"] = dtype(k)
            exec(step, scope)
            rows.append([scope[f"{name}n"] for name in names])
            scope |= zip(names, rows[-1], strict=True)
        columns = (np.array(c, dtype).reshape(steps + 1, -1) for c in zip(*rows, strict=True))
        return dict(zip(names, columns, strict=True))


def as_read(value, dtype):
    """From the decimals of the problem file, which a long double holds better than a double."""
    decimals = np.asarray(value).astype(str if dtype is np.longdouble else float)
    return decimals.astype(dtype)[()]


def linear(matrix, v):
    if v.dtype != np.longdouble:
        return np.linalg.solve(matrix, v)
    x = np.linalg.solve(matrix.astype(float), v.astype(float))
    return x + np.linalg.solve(matrix.astype(float), (v - matrix @ x).astype(float)).astype(v.dtype)


# Each fault: its name, a pattern, and what one of its matches becomes.
_CALL = r"\b(?:grad|skew|Kt?)\(\w+\)"
IN_THE_STEP = [
    ("a flipped sign", r" - ", " + "),
    ("a flipped sign", r" \+ ", " - "),
    ("a doubled term", _CALL, r"(2 * \g<0>)"),
    ("an odd factor", _CALL, r"(0.73 * \g<0>)"),
    ("a factor near 1", _CALL, r"(1.001 * \g<0>)"),
    ("a dropped factor", r"\b(?:gamma|mu|lam|t|tau|sigma|2) \* ", ""),
    ("a dropped projection", r"\b(?:clip|clamp|mean)\(", "("),
    ("the old point", r"\b([xyz])n\b(?! =)", r"\1"),
    ("a missing transpose", r"\bKt\(", "K("),
]
IN_A_ROUTINE = [
    ("a hard threshold", "soft", r"sign\(v\) \* max.*", "v * (abs(v) > s * weight)"),
    ("a one-sided threshold", "soft", r"sign\(v\) \* max.*", "maximum(v - s * weight, 0)"),
    ("an unscaled threshold", "soft", r"s \* weight", "weight"),
    ("the sign of b", "grad|skew", r"\+ b", "- b"),
    ("a transposed matrix", "skew", r"M @", "M.T @"),
    ("a one-sided box", "clip", r"minimum\(maximum\(v, -bound\), bound\)", "maximum(v, -bound)"),
]
STRANGE = [
    ("a bent gradient", "grad|skew", r"\+ b", "+ b * (1 + tanh(v / bound) / 10)"),
    ("a slightly bent gradient", "grad|skew", r"\+ b", "+ b * (1 + tanh(v / bound) / 10**5)"),
    ("a wrong last entry", "grad|skew", r"\+ b", "+ b * (1 - 2 * eye[-1])"),
    ("a wrong entry of a matrix", "solve", r"eye \+", "eye + eye * eye[0] / 1000 +"),
    ("a garrote", "soft", r"sign\(v\) \* max.*", "v * maximum(1 - (s * weight / v) ** 2, 0)"),
    ("a leaky box", "clip", r"return minimum", "return v / 50 + 0.98 * minimum"),
]


def with_fault(code, random):
    """None if the fault that was drawn has no place in this program."""
    kind = [IN_THE_STEP, IN_THE_STEP, IN_A_ROUTINE, STRANGE][random.integers(4)]
    name, *routine, pattern, new = kind[random.integers(len(kind))]
    if routine:
        if not re.search(rf"\b({routine[0]})\(", code.step):
            return None
        lines = code.routines.splitlines()
        is_meant = re.compile(f"def ({routine[0]})").match
        routines = "\n".join(re.sub(pattern, new, a) if is_meant(a) else a for a in lines)
        return replace(code, routines=routines, fault=name, strange=kind is STRANGE)
    if not (matches := list(re.finditer(pattern, code.step))):
        return None
    match = matches[random.integers(len(matches))]
    step = code.step[: match.start()] + match.expand(new) + code.step[match.end() :]
    return replace(code, step=step, fault=f"{name} ({step})")
