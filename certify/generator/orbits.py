"""The true orbit, and an estimate of how long a float64 run follows it."""

from fractions import Fraction
from typing import Any

import numpy as np

from certify.arithmetic.printing import read_real
from certify.engine.problem import Problem
from certify.generator.dice import Dice
from certify.generator.probing import Prober
from certify.jobs import run

AGREEMENT = 1e-9  # times the orbit's largest entry
NOISE = 2.0**-48  # added at each step, times the state's largest entry: 16 units in the last place
TRIALS = 6
ESTIMATE_DIGITS = 17


def orbit_of(problem: Problem, steps: int, digits: int) -> dict[str, Any]:
    iterates = run(problem, steps, "ball", digits).iterates
    precise = iterates
    if digits < ESTIMATE_DIGITS:
        precise = run(problem, steps, "ball", ESTIMATE_DIGITS).iterates
    rows = np.array([[_double(a) for v in state.values() for a in v] for state in precise])
    tolerance = float(f"{AGREEMENT * min(np.abs(rows).max(), np.abs(rows[:2]).max() * 1e3):.1e}")
    prober, dice = Prober(problem), Dice("orbit")
    for trial in range(TRIALS):
        steps = _followed(prober, rows[: steps + 1], tolerance, NOISE if trial else 0, dice)
    return {
        "digits": digits,
        "float64": {"steps": steps, "tolerance": tolerance},
        "iterates": iterates,
    }


def _double(real: Any) -> float:
    limit = Fraction(10**300)
    return float(max(-limit, min(read_real(real)[0], limit)))


def _followed(prober: Prober, rows: np.ndarray, tolerance: float, noise: float, dice: Dice) -> int:
    """The last state up to which a float run, disturbed at each step, stays with the rows."""
    point = rows[0]
    for k, due in enumerate(rows[1:]):
        image = prober.at(k, prober.as_state(point)).image
        if image is None or not np.abs(image - due).max() <= tolerance:
            return k
        shake = np.array([2 * dice.uniform() - 1 for _ in image])
        point = image + noise * np.abs(image).max() * shake
    return len(rows) - 1
