"""Audit one random program's run, and compare the verdict and the cause with what was planted.

A false alarm refutes a right program. A missed fault is a wrong program that is proved, though
its trace is far from the right one. A cause is wrong if, from another start, the method that it
names does not do what the program does.
"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import certify
from certify.commands.audit.diagnose import causes
from certify.commands.audit.diagnose.search import Effort
from tests.campaign.judge import Score
from tests.campaign.programs import PARAMETERS, PROGRAMS, Code, Data, with_fault

ARRAY = "array"
FORMATS = {  # for each precision. Several formats serve the columns in turn
    np.float64: [ARRAY, ARRAY, "%.18e", "%.17g", "%.15g", "%.10g", "%.6g", "%.8f", "%.12e %.7e"],
    np.float32: [ARRAY, "%.18e", "%.15g", "%.9g", "%.8g", "%.6g"],
    np.longdouble: ["%.17g", "in full"],
}
PLAIN = 1_000  # a fault is plain if it moves an entry by this many times its last recorded digit
COMPARED_STEPS = 8


def printed(value, format):
    if format == "in full":
        return np.format_float_scientific(value, precision=24, unique=False)
    return format % value


def finite(rows):
    """The rows before the first that overflows."""
    return rows[: np.argmin(np.append((abs(rows) < 1e30).all(axis=1), False))]


class Audit:
    def __init__(self, seed):
        self.seed, self.score, self.random = seed, Score(), np.random.default_rng(seed)
        self.program, pick = PROGRAMS[seed % len(PROGRAMS)], self.pick
        self.dtype = pick([np.float64] * 6 + [np.float32] * 3 + [np.longdouble])
        self.format = pick(FORMATS[self.dtype])
        size = 1 if "f" in self.format[2:] else pick([1, 1, 1, 1e-6, 1e5])
        is_coupled = "consensus" in self.program.parts.values()
        spread = 0 if is_coupled else pick([0, 0, 6 if size != 1 else 3])
        self.data = Data(self.random, pick([2, 4, 6]), size, spread)
        self.start, self.steps = self.drawn_start(), pick([12, 40, 40, 300])
        self.right = self.code = Code(self.program, self.program.step)
        while seed // len(PROGRAMS) % 2 and not self.code.fault:
            self.code = with_fault(self.right, self.random) or self.right
        names = self.program.state.split()
        self.shown = names[:1] if self.random.random() < 0.5 else names

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def drawn_start(self):
        names = [name for name in self.program.state.split() if name not in self.program.start]
        start = {name: 2 * self.data.vector(self.random) for name in names}
        if self.program.algorithm == "extragradient":
            start["x"] = start["x"].clip(-self.data.bound, self.data.bound)
        if self.program.algorithm == "decoupling":
            x, y = (v[: self.data.n // 2] for v in start.values())
            start = {"x": np.append(x, x), "y": np.append(y, -y)}
        return start

    def document(self, start):
        return {
            "algorithm": self.program.algorithm,
            "problem": {key: self.data.tables[name] for key, name in self.program.parts.items()},
            "parameters": {key: PARAMETERS[key] for key in self.program.parameters.split()},
            "start": {name: v.tolist() for name, v in start.items()},
        }

    def rows(self, code, start, steps, dtype=np.float64):
        with np.errstate(all="ignore"):
            run = code.run(self.data, start, steps, dtype)
        return np.hstack([run[name] for name in self.shown])

    def saved(self, folder):
        """The problem and the trace as files."""
        rows = finite(self.rows(self.code, self.start, self.steps, self.dtype))
        problem = Path(folder, "problem.json")
        problem.write_text(json.dumps(self.document(self.start)), encoding="utf-8")
        if self.format == ARRAY:
            np.save(trace := Path(folder, "trace.npy"), rows)
            return problem, trace
        formats = [self.format] if self.format == "in full" else self.format.split()
        lines = (
            ",".join(printed(a, formats[j % len(formats)]) for j, a in enumerate(row))
            for row in rows
        )
        (trace := Path(folder, "trace.csv")).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return problem, trace

    def __str__(self):
        what = f"{self.dtype.__name__}, {self.format}, shows {' '.join(self.shown)}"
        return f"audit {self.seed} ({self.program.algorithm}, {what}, {self.code.fault or 'right'})"

    def count(self, name, wrong=None, gap=None):
        self.score.counts[f"audits: {name}"] += 1
        self.score.wrong += [f"{self}: {name}: {wrong}"] if wrong else []
        self.score.gaps += [f"{self}: {name}: {gap}"] if gap else []

    def run(self):
        effort = Effort()
        with TemporaryDirectory() as folder, patch.object(causes, "Effort", lambda: effort):
            report = certify.audit(*self.saved(folder))
        step = report.claim("step")
        if not self.code.fault:
            self.count("right programs")
            if refuted := [claim for claim in report.claims if claim.verdict == "refuted"]:
                self.count("false alarms", f"{refuted[0].id}: {refuted[0].witness['statement']}")
            elif step.verdict == "undecided":
                self.count("right programs left undecided", gap=step.reason)
        elif not self.is_plain():
            self.count("faults too slight for the trace to show")
        else:
            self.count("plain faults")
            if step.verdict == "proved":
                self.count("missed faults", report.notes[-1])
            elif step.verdict == "undecided":
                self.count("plain faults left undecided", gap=step.reason)
        if self.code.fault and step.verdict == "refuted":
            self.judge_causes(report.details["diagnosis"], effort.named)
        return self.score

    def resolution(self, rows):
        """For each column, the larger of its rounding error and its last printed digit."""
        relative, absolute = max(np.finfo(self.dtype).eps, 2.0**-52), 0
        for format in self.format.split() if "%" in self.format else ():
            last = 10.0 ** -int(format[2:-1])
            absolute = max(absolute, last * (format[-1] == "f"))
            relative = max(relative, 10 * last * (format[-1] != "f"))
        sizes = abs(rows).max(axis=0)
        if sizes.size >= self.data.n:
            own = np.resize(self.data.sizes, sizes.size)
            sizes = np.maximum(sizes, 2 * own if np.ptp(self.data.sizes) else sizes.max())
        return relative * sizes + absolute

    def is_plain(self):
        right, wrong = (self.rows(c, self.start, COMPARED_STEPS) for c in (self.right, self.code))
        return bool((abs(right - wrong) > PLAIN * self.resolution(right)).any())

    def judge_causes(self, named, problems):
        self.count("strange faults refuted" if self.code.strange else "usual faults refuted")
        if not named:
            kind = "strange" if self.code.strange else "usual"
            moves = len(np.unique(self.rows(self.code, self.start, 3), axis=0)) > 2
            self.count(
                f"{kind} faults with no cause named", gap=kind == "usual" and moves and "it moves"
            )
        elif not any(map(self.acts_like, problems)):
            self.count("wrong causes", " ".join(cause["text"] for cause in named))
        else:
            self.count("right causes")

    def acts_like(self, problem):
        """From a start near the audited one, to a tenth of what the fault does there."""
        start = {name: 0.8 * v + self.drawn_start()[name] / 20 for name, v in self.start.items()}
        due, right = (self.rows(code, start, COMPARED_STEPS) for code in (self.code, self.right))
        method, state = problem.started()
        derived = getattr(getattr(method, "definition", None), "start", ())
        given = {n: v for n, v in zip(method.state, state, strict=True) if n not in derived}
        state = method.first_state(given | {n: v for n, v in start.items() if n in given})
        method, rows = method.started_at(*state), []
        places = [method.state.index({"s": "t"}.get(name, name)) for name in self.shown]
        due = finite(due)
        right = right[: len(due)]
        for k in range(len(due)):
            state = method.next_state(method.step(k - 1, *state)) if k else state
            rows.append(np.concatenate([state[i] for i in places]))
        allowed = abs(due - right).max(axis=0) / 10 + 100 * self.resolution(due)
        return bool((abs(np.array(rows) - due) <= allowed).all())


def audit_trial(seed):
    """The programs take turns. They are right in one round, and have a fault in the next."""
    return Audit(seed).run()
