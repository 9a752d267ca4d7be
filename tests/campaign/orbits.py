"""Check a long run, and compare the report with the true orbit.

`check` rounds its iterates once they grow long, yet its verdicts speak of the unrounded run. The
plain evaluation follows that run to far more bits than `check` keeps.
"""

from fractions import Fraction

import certify
from tests.campaign.algebra import Undefined, Vec, sq
from tests.campaign.judge import Trial, constants_of, middle

STEPS = 60
BITS = 1_200
BLUR = Fraction(1, 2**900)  # what the plain evaluation's own rounding may do to a slack
WIDTH = Fraction(1, 2**200)  # and the width of an enclosed solution


def shortened(value):
    if value.denominator.bit_length() <= BITS:
        return value
    return Fraction(round(value * 2**BITS), 2**BITS)


class LongRun(Trial):
    def fault(self, text):
        self.score.wrong.append(f"orbit {self.seed} ({self.document['algorithm']}): {text}")

    def run(self):
        try:
            report = certify.check(self.document, steps=self.steps).to_json()
        except certify.BadInput as refusal:
            self.refused(refusal)
            return self.score
        if "solution" not in report or self.is_disguised:
            return self.score
        self.score.counts["long runs"] += 1
        self.score.counts["long runs that were rounded"] += "largest_rounding" in report
        star = tuple(map(middle, report["solution"].values()))
        reals = [real for reals in report["solution"].values() for real in reals]
        reals += constants_of(report).values()
        blur = BLUR if all(isinstance(real, str) for real in reals) else WIDTH
        K = {name: middle([value])[0] for name, value in constants_of(report).items()}
        slacks, states = self.true_orbit(star, K, report["steps_taken"])
        for claim in report["claims"]:
            self.compare_claim(claim, slacks.get(claim["id"], {}), blur, states, star)
        self.compare_distance(report, states, star, blur)
        return self.score

    def true_orbit(self, star, K, steps):
        """For each claim its least slack at each step, and the states."""
        slacks, states = {}, [self.case.start]
        for k in range(steps):
            try:
                state, claims = self.case.step(k, states[-1], star, K)
            except (Undefined, KeyError, ZeroDivisionError):
                break
            states.append(tuple(Vec(map(shortened, v)) for v in state))
            for id, found in claims.items():
                if isinstance(found, list) and found:
                    slacks.setdefault(id, {})[k] = min(found)
        return slacks, states

    def compare_claim(self, claim, slacks, blur, states, star):
        size = max(1, *(abs(a) for state in (*states, star) for v in state for a in v))
        id, blur = claim["id"], blur * size**2
        if claim["verdict"] == "proved" and slacks:
            self.score.counts["long runs: claims proved"] += 1
            if failing := [k for k, slack in slacks.items() if slack < -blur]:
                self.fault(f"{id} is called proved, but fails on the true orbit at {failing[0]}")
        elif claim["verdict"] == "refuted" and claim["scope"] == "run":
            if (k := claim["witness"].get("step")) in slacks and "points" not in claim["witness"]:
                self.score.counts["long runs: claims refuted"] += 1
                if slacks[k] > blur:
                    self.fault(f"{id} is called refuted at step {k}, but holds on the true orbit")
        elif claim["verdict"] == "undecided":
            self.score.counts["long runs: claims undecided"] += 1
            self.gap(f"{id}: {claim['reason']}")

    def compare_distance(self, report, states, star, blur):
        """Only strong monotonicity makes the solution unique, so that the distance is known."""
        stated = report.get("distance_to_solution") or {}
        is_unique = "strong" in stated.get("by", "") and stated["step"] < len(states)
        if is_unique and report["verdict"] == "proved":
            self.score.counts["long runs: distances"] += 1
            if sq(states[stated["step"]][0] - star[0]) > (Fraction(stated["bound"]) + blur) ** 2:
                self.fault(f"the true iterate is farther from the solution than {stated['bound']}")


def orbit_trial(seed, steps=STEPS):
    return LongRun(seed, steps).run()
