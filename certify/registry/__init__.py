"""Every algorithm, by its name in problem files. A new paper's module is added here."""

from certify.registry import classical, decoupling, descent, haugazeau, kyfan, split

ALGORITHMS = {
    algorithm.name: algorithm
    for paper in (decoupling, split, kyfan, haugazeau, descent, classical)
    for algorithm in paper.ALGORITHMS
}
