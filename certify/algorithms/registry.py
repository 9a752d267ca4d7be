"""Every algorithm, by its name in problem files.

ALGORITHMS holds those that are written in Python; a new paper's module is added here. A bundled
method needs only its file in refimpl/methods, and is read when it is first used.
"""

from certify.algorithms.classical import registration as classical
from certify.algorithms.decoupling import registration as decoupling
from certify.algorithms.descent import registration as descent
from certify.algorithms.haugazeau import registration as haugazeau
from certify.algorithms.kyfan import registration as kyfan
from certify.algorithms.methods.registration import bundled_algorithm
from certify.algorithms.split import registration as split
from certify.engine.algorithm import Algorithm
from refimpl.methods import BUNDLED

ALGORITHMS = {
    algorithm.name: algorithm
    for paper in (decoupling, split, kyfan, haugazeau, descent, classical)
    for algorithm in paper.ALGORITHMS
}


def every_algorithm() -> dict[str, Algorithm]:
    """Those that are written in Python, and then the bundled method files."""
    return ALGORITHMS | {name: bundled_algorithm(name) for name in BUNDLED}
