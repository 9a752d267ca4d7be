"""Every algorithm, by its name in problem files. A new paper's module is added here."""

from certify.algorithms.classical import registration as classical
from certify.algorithms.decoupling import registration as decoupling
from certify.algorithms.descent import registration as descent
from certify.algorithms.haugazeau import registration as haugazeau
from certify.algorithms.kyfan import registration as kyfan
from certify.algorithms.split import registration as split

ALGORITHMS = {
    algorithm.name: algorithm
    for paper in (decoupling, split, kyfan, haugazeau, descent, classical)
    for algorithm in paper.ALGORITHMS
}
