"""Run `check` on one random problem, and compare all that it says with the plain evaluation."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

from certify import BadInput, load, prove, verify
from certify.arithmetic.exact import Flint
from certify.commands.check import naming
from certify.engine import summary
from certify.engine.verdict import overall
from tests.campaign.algebra import Undefined, Vec, approximate_roots
from tests.campaign.parts import HAIR, Draw, graphs
from tests.campaign.theorems import CASES, Margin

STEPS = 5
PROOF_BUDGET = 50
ROOT_BLUR = Fraction(1, 2**2000)  # the plain evaluation's own error, once it takes a square root
BALL_BLUR = Fraction(1, 2**250)  # and once it starts from the middle of an enclosure
ROUNDING = Fraction(1, 2**180)


@dataclass
class Score:
    counts: Counter = field(default_factory=Counter)
    wrong: list = field(default_factory=list)  # verdicts, slacks, witnesses and steps
    gaps: list = field(default_factory=list)  # undecided claims, and refused problems

    def __add__(self, other):
        return Score(self.counts + other.counts, self.wrong + other.wrong, self.gaps + other.gaps)


def as_json(item):
    if isinstance(item, dict):
        return {key: as_json(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [as_json(value) for value in item]
    return str(item) if isinstance(item, Fraction) else item


def disguised(item, draw):
    """The same numbers, some of them written so that only an enclosure of them is known."""
    if isinstance(item, dict):
        return {key: disguised(value, draw) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [disguised(value, draw) for value in item]
    hides = isinstance(item, Fraction) and item and draw.random() < 0.15
    return f"({item})*sqrt(2)*sqrt(2)/2" if hides else item


def drawn(seed):
    """The case and the problem file of this seed. The algorithms take turns."""
    name, draw = list(CASES)[seed % len(CASES)], Draw(seed)
    draw.risk, draw.hairline = draw.choice([0, 0, 0.5]), draw.random() < 0.4
    draw.curved, draw.reach = draw.choice([0.2, 0.2, 0.8]), draw.choice([1] * 8 + [HAIR, 10**30])
    graphs.clear()
    case = CASES[name](draw, draw.choice([1, 2, 2, 2, 3]))
    case.graphs = list(graphs)
    document = {
        "algorithm": name,
        "problem": case.problem,
        "parameters": case.parameters,
        "constants": case.constants,
        "start": dict(zip("xy", case.start, strict=False)),
    }
    if draw.random() < 0.8:
        miss = draw.choice([HAIR, 1]) if draw.random() < 0.1 else 0
        solution = [v + miss * draw.vector(len(v)) for v in case.solution]
        document["solution"] = dict(zip("xy", solution, strict=False))
    if draw.random() < 0.1:
        document |= {key: disguised(document[key], draw) for key in ("problem", "parameters")}
    return case, as_json(document)


def ends(real):
    return tuple(map(Fraction, (real, real) if isinstance(real, str) else real))


def constants_of(report):
    """With the values that the claims use in place of constants that do not exist."""
    return report["constants"] | report.get("stand_ins", {})


def middle(reals):
    return Vec(sum(ends(real)) / 2 for real in reals)


def distance(gap, *pairs):
    """How far the pairs are from an operator's graph, or 1 if it lives in another space."""
    try:
        return sum(gap(*pair) for pair in pairs)
    except (ValueError, IndexError, Undefined):
        return 1


def checked(document, count, arithmetic):
    """The report, and for each step its state, its solution, their exactness and its verdicts."""
    steps = []

    def observe(context, outcomes):
        scope, found = context.setting.arithmetic, context.reference.candidate
        points = context.state, found.point if found else ()
        exact = all(scope.is_exact_vector(v) for point in points for v in point)
        state, star = (
            tuple(Vec(map(scope.fraction, scope.entries(scope.middle(v)))) for v in point)
            for point in points
        )
        verdicts = {id: overall(o.verdict for o in results) for id, results in outcomes.items()}
        steps.append((state, star, exact, verdicts, bool(context.carried)))

    with naming("the problem"):
        return summary.check(load(document), count, arithmetic, False, observe).to_json(), steps


class Trial:
    def __init__(self, seed, steps=STEPS, arithmetic=None):
        self.seed, self.score, self.arithmetic = seed, Score(), arithmetic or Flint()
        self.case, self.document = drawn(seed)
        self.is_disguised, self.steps = "sqrt(2)" in str(self.document), steps
        self.slacks, self.states = {}, []  # by claim and step, and by step
        self.blur, self.report = 0, None

    def fault(self, text):
        self.score.wrong.append(f"seed {self.seed} ({self.document['algorithm']}): {text}")

    def gap(self, text):
        kind = self.document["algorithm"] + ", disguised" * self.is_disguised
        self.score.gaps.append(f"seed {self.seed} ({kind}): {text}")

    def run(self):
        self.score.counts["problems"] += 1
        try:
            report, steps = checked(self.document, self.steps, self.arithmetic)
        except BadInput as refusal:
            self.refused(refusal)
            return self.score
        self.report = report
        self.claims = {claim["id"]: claim for claim in report["claims"]}
        self.K = {name: middle([value])[0] for name, value in constants_of(report).items()}
        self.whole_run(report)
        if "solution" in report and self.each_step(steps):
            for claim in self.claims.values():
                self.least_slack(claim)
                self.witness(claim)
        for claim in report["claims"]:
            kind = "claims in reports" + " with disguised numbers" * self.is_disguised
            self.score.counts[kind] += 1
            if claim["verdict"] == "undecided":
                self.score.counts[f"{kind}, undecided"] += 1
                self.gap(f"{claim['id']}: {claim['reason']}")
        return self.score

    def proof(self):
        """What `prove` shows at all points must hold at the points of the run."""
        report = prove(self.document, budget=PROOF_BUDGET).to_json()
        for claim in report["claims"]:
            id, verdict = claim["id"], claim["verdict"]
            self.score.counts[f"hypotheses that prove calls {verdict}"] += 1
            on_run = self.claims.get(id, {})
            failed = on_run.get("verdict") == "refuted" and on_run["role"] == "hypothesis"
            if failed and verdict == "proved" and claim["scope"] == "everywhere":
                self.fault(f"prove calls {id} proved, but it fails on the run")
            if verdict == "refuted" and "values" in claim["witness"]:
                self.pair_witness(id, claim["witness"])
        return report

    def pair_witness(self, id, witness):
        """Its values must be those of a part of the problem, and give a failing inequality."""
        vectors = [*witness["points"], *witness["values"]]
        if not all(isinstance(real, str) for v in vectors for real in v):
            return
        a, b, Ua, Ub = map(middle, vectors)
        self.score.counts["witnesses of prove"] += 1
        approximate_roots.clear()
        gaps = [distance(gap, (a, Ua), (b, Ub)) for gap in self.case.graphs]
        if min(gaps, default=1) > ROOT_BLUR * bool(approximate_roots):
            self.fault(f"the witness that prove gives for {id} lies on no operator's graph")
        d, e = a - b, Ua - Ub
        slack = {
            "monotone": e @ d,
            "nonexpansive": d @ d - e @ e,
            "firmly-nonexpansive": e @ d - e @ e,
            "cutter": e @ d - e @ e if Ub == b else 0,
        }.get(id)
        if slack is not None and slack >= 0:
            self.fault(f"the witness that prove gives for {id} does not fail")

    def refused(self, refusal):
        self.score.counts["refused"] += 1
        state = self.case.start
        try:
            for k in range(self.steps):
                if max(a.denominator for v in state for a in v).bit_length() > 3_000:
                    return  # too long to follow
                state, _ = self.case.step(k, state, self.case.solution, Counter(beta=1))
        except (Undefined, ZeroDivisionError):
            return
        self.gap(f"refused: {refusal}")

    def compare(self, id, verdict, holds, place=""):
        """`holds` is None where the plain evaluation cannot tell."""
        if holds is None:
            self.score.counts["not compared"] += 1
            return
        self.score.counts.update(["evaluations", verdict])
        if verdict == ("refuted" if holds else "proved"):
            self.fault(f"{id} is called {verdict}{place}")

    def whole_run(self, report):
        case, K = self.case, self.K
        taken = report["steps_taken"] + ("undefined_step" in report)
        try:
            if not case.safe(K):
                self.fault(f"the constants {report['constants']} are not on the safe side")
            truths = case.once(K) if "constants" in self.claims else case.once(Counter(K))
            if case.in_range:
                fits = [case.in_range(k, K) for k in range(taken)]
                truths["parameters"] = False not in fits and (None if None in fits else True)
        except KeyError:  # a constant that the run never came to need
            truths = {}
        point = self.document.get("solution", report.get("solution"))
        truths["solution"] = point and self.solves(point)
        is_vouched = "solution" in report and self.claims["solution"]["verdict"] != "undecided"
        if is_vouched and self.solves(report["solution"]) is False:
            self.fault("the claims use a point that is no solution")
        for id in truths.keys() & self.claims.keys():
            self.compare(id, self.claims[id]["verdict"], truths[id])

    def solves(self, point):
        approximate_roots.clear()
        residual = self.case.residual(tuple(map(middle, point.values())))
        width = max(ends(real)[1] - ends(real)[0] for reals in point.values() for real in reals)
        blur = (10**6 * width) ** 2 + ROOT_BLUR * bool(approximate_roots)
        return None if residual is None else residual <= blur

    def each_step(self, steps):
        """False if the plain evaluation could not follow the whole run."""
        due = self.case.start
        for k, (state, star, exact, verdicts, goes_on) in enumerate(steps):
            if not goes_on:
                self.case.restart()
            for new, old in zip(state, due, strict=True):
                if max(map(abs, new - old)) > ROUNDING * (1 + max(map(abs, old))):
                    self.fault(f"iterate {k} is not the step from the one before")
                    return False
            approximate_roots.clear()
            try:
                due, claims = self.case.step(k, state, star, self.K)
            except (Undefined, KeyError):
                if exact and not approximate_roots and "undecided" not in verdicts.values():
                    self.fault(f"step {k} is undefined, but was taken")
                return False
            size = max(1, *(abs(a) for v in (*state, *star) for a in v))  # slacks are quadratic
            blur = size**2 * (BALL_BLUR if not exact else ROOT_BLUR * bool(approximate_roots))
            self.blur = max(self.blur, blur)
            self.states.append(state)
            for id, verdict in verdicts.items():
                slacks = claims.get(id)  # None for a claim that is not written again for this data
                self.slacks.setdefault(id, []).append(slacks or False)
                self.compare(id, verdict, self.holds(slacks, blur, exact, verdict), f" at step {k}")
        is_cut_short = "undefined_step" in self.report
        for id in steps[0][3] if steps and not is_cut_short else ():
            stated = [verdicts[id] for *_, verdicts, _ in steps]
            if self.claims[id]["verdict"] not in (overall(stated), "undecided"):
                self.fault(f"{id} is {self.claims[id]['verdict']}, but its steps are {stated}")
        return not is_cut_short or self.undefined_step(len(steps), due)

    def undefined_step(self, k, state):
        """The step must be undefined here too. Its hypotheses may have been judged all the same."""
        solution = self.report["solution"].values()
        is_exact = all(isinstance(real, str) for reals in solution for real in reals)
        if self.blur or self.is_disguised or not is_exact or self.report["true_orbit_steps"] < k:
            return False
        try:
            self.case.step(k, state, tuple(map(middle, solution)), self.K)
        except KeyError:
            return False
        except Undefined as error:
            self.states.append(state)
            for id, slacks in (error.args[0] if error.args else {}).items():
                if self.claims[id]["checked"] > k:
                    self.slacks.setdefault(id, []).append(slacks)
            return bool(error.args) and not approximate_roots
        self.gap(f"step {k} was not taken, though it is defined")
        return False

    def holds(self, slacks, blur, exact, verdict):
        if not isinstance(slacks, list):
            return slacks if exact else None
        least = min(slacks)
        if blur < abs(least) <= 1000 * HAIR:
            self.score.counts["within 1e-97 of the line"] += 1
        self.score.counts["ties"] += abs(least) <= blur
        if not exact and abs(least) <= blur and verdict == "refuted":
            return None
        return least >= -blur

    def is_near(self, value, low, high):
        return low - self.blur * (1 + abs(value)) <= value <= high + self.blur * (1 + abs(value))

    def least_slack(self, claim):
        by_step = self.slacks.get(claim["id"], [True])
        if claim["verdict"] == "undecided" or claim["slack"] is None:
            return
        if any(isinstance(s, bool) or isinstance(s[0], Margin) for s in by_step):
            return
        self.score.counts["slacks"] += 1
        if not self.is_near(least := min(map(min, by_step)), *ends(claim["slack"])):
            self.fault(f"{claim['id']} has the least slack {float(least)}, not {claim['slack']}")

    def witness(self, claim):
        """Its sides must fail, and be those that the plain evaluation finds at its points."""
        id, witness = claim["id"], claim.get("witness")
        if (claim["verdict"] == "refuted") != bool(witness):
            self.fault(f"{id} is {claim['verdict']}, and has the witness {witness}")
        if not witness or "left" not in witness:
            return
        self.score.counts["witnesses"] += 1
        left, right = ends(witness["left"]), ends(witness["right"])
        low, high = left[0] - right[1], left[1] - right[0]
        exact = low == high
        fails = {">=": low < 0 or not exact, ">": low <= 0, "=": not low == high == 0}
        if not fails[witness["relation"]]:
            self.fault(f"the witness of {id} does not fail")
        found = self.slacks[id][witness["step"]] if id in self.slacks else False
        if id in self.slacks and "state" in witness:
            stated = [real for reals in witness["state"].values() for real in reals]
            state = [value for v in self.states[witness["step"]] for value in v]
            if not all(self.is_near(a, *ends(b)) for a, b in zip(state, stated, strict=True)):
                self.fault(f"the witness of {id} has another state")
        if isinstance(found, bool) and id in self.case.at_points and "points" in witness:
            if not all(isinstance(real, str) for point in witness["points"] for real in point):
                return
            found = self.case.at_points[id](self.K, *map(middle, witness["points"]))
        if isinstance(found, bool) or any(isinstance(s, Margin) for s in found):
            return
        self.score.counts["witnesses whose sides were recomputed"] += 1
        if not any(s <= self.blur and self.is_near(s, low, high) for s in found):
            self.fault(f"the witness of {id} has sides that its points do not give")


def trial(seed, steps=STEPS, verifies=False, proves=False):
    """With `verifies`, `verify` must find the reports truthful. `proves` brings in `prove`."""
    tried = Trial(seed, steps)
    score = tried.run()
    reports = [tried.report, proves and tried.proof()] if tried.report else []
    for report in filter(None, reports if verifies else ()):
        score.counts["reports verified"] += 1
        if not (result := verify(report)).truthful:
            (tried.fault if result.verdict == "refuted" else tried.gap)(str(result))
    return score
