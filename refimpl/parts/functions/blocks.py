"""One function for each block of entries."""

from collections.abc import Iterator, Sequence

from refimpl.arithmetic import Matrix, Scalar, Vector, current, total
from refimpl.parts.functions.base import Function, Lifted
from refimpl.parts.functions.transforms import Zero
from refimpl.parts.operators import Blocks, Subdifferential
from refimpl.parts.sets.base import chunks
from refimpl.solvers.system import System, Unknowns


class BlockSum(Function):
    """f_1(the first block of x) + f_2(the second block) + ...

    functions: one for each block of consecutive entries.
    sizes: the blocks' sizes. By default they follow from the functions' data, or else are equal.

    Its prox applies each function's prox to that function's block.

    >>> from refimpl.parts import L1Norm, Linear
    >>> BlockSum([L1Norm(), Linear([5])], [2, 1]).prox(current().vector([3, 0.5, 0]), 1)
    array([ 2.,  0., -5.])
    """

    def __init__(self, functions: Sequence[Function], sizes: Sequence[int] | None = None) -> None:
        self.functions, self.sizes = tuple(functions), sizes and tuple(sizes)
        self.differentiable = all(f.differentiable for f in self.functions)
        self.always_convex = all(f.always_convex for f in self.functions)
        self.homogeneous = all(f.homogeneous for f in self.functions)
        self.known_by_prox = any(f.known_by_prox for f in self.functions)
        self.subdifferential = Blocks([Subdifferential(f) for f in self.functions], sizes)

    def blocks(self, x: Vector) -> Iterator[tuple[Function, Vector]]:
        sizes = self.subdifferential.block_sizes(len(x))
        return zip(self.functions, current().split(x, sizes), strict=True)

    def __call__(self, x: Vector) -> Scalar:
        return total(f(block) for f, block in self.blocks(x))

    def subgradient(self, x: Vector) -> Vector:
        return current().join([f.subgradient(block) for f, block in self.blocks(x)])

    def subgradient_at_tip(self, x: Vector) -> Vector:
        return current().join([f.subgradient_at_tip(block) for f, block in self.blocks(x)])

    def prox(self, v: Vector, step: Scalar) -> Vector:
        return current().join([f.prox(block, step) for f, block in self.blocks(v)])

    def gradient_form(self, n: int) -> tuple[Matrix, Vector] | None:
        return self.subdifferential.affine_form(n)

    def conjugate(self, y: Vector) -> Scalar:
        return total(f.conjugate(block) for f, block in self.blocks(y))

    def lift(self, system: System, x: Unknowns) -> Lifted:
        lifted, sizes = Lifted(), self.subdifferential.block_sizes(len(x))
        for i, block in enumerate(chunks(x, sizes)):
            own = self.functions[i].lift(system, block)
            lifted.terms += own.terms
            for term in own.smooth:
                alone = [term if j == i else Zero() for j in range(len(sizes))]
                lifted.smooth.append(BlockSum(alone, sizes))
        return lifted

    def add_curved_gradient(self, system: System, x: Unknowns) -> None:
        sizes = self.subdifferential.block_sizes(len(x))
        for f, block in zip(self.functions, chunks(x, sizes), strict=True):
            if not isinstance(f, Zero):
                f.add_curved_gradient(system, block)
