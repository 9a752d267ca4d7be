"""Linear subspaces."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from numpy.random import Generator

from certify.parts import keys
from certify.parts.description import describe
from certify.parts.facts import Face, Faces, Impostor
from certify.parts.keys import Arguments, Value
from certify.parts.probabilities import plain_mean, read_probabilities
from certify.parts.sampling import Sampler
from certify.parts.sets.base import SetDescription, both_ways
from refimpl import parts
from refimpl.arithmetic import Scalar, Vector, current, number, vector
from refimpl.parts.subspaces import Complement, Subspace


class SubspaceDescription(SetDescription):
    kind = "subspace"
    describes: ClassVar[type] = Subspace
    part: Subspace
    is_cone = True

    def faces(self) -> Faces:
        normals = map(vector, current().rows(Complement(self.part).projector(self.n)))
        return Faces(both_ways([Face(normal, number(0)) for normal in normals]), complete=True)

    def special_points(self, random: Generator, step: float = 1.0) -> Iterator[Vector]:
        v = random.normal(size=self.n)
        yield from (self.part.project(v), self.part.perp(v))


class Span(SubspaceDescription):
    name = "span"
    describes = parts.Span
    keys = {"vectors": keys.ROWS}
    part: parts.Span

    def spanned_by(self) -> list[list[Scalar]]:
        return [] if self.part.vectors is None else current().rows(self.part.vectors)


class OrthogonalComplement(SubspaceDescription):
    describes: ClassVar[type] = Complement
    part: Complement

    def spanned_by(self) -> list[list[Scalar]] | None:
        return describe(self.part.subspace, self.n).orthogonal_to()

    def orthogonal_to(self) -> list[list[Scalar]] | None:
        return describe(self.part.subspace, self.n).spanned_by()


class Kernel(OrthogonalComplement):
    name = "kernel"
    describes = parts.Kernel
    keys = {"matrix": keys.ROWS}


class Consensus(SubspaceDescription):
    name = "consensus"
    describes = parts.Consensus
    keys = {
        "copies": keys.COUNT,
        "weights": keys.convex_weights()._replace(
            read=lambda value, n, arguments: read_probabilities(value, arguments["copies"])
        ),
    }

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        return plain_mean(parts.Consensus, arguments, "weights")

    @classmethod
    def check(cls, table: Value, n: int, arguments: Arguments) -> None:
        if n % arguments["copies"]:
            table.fail(f"dimension {n} is not a multiple of copies = {arguments['copies']}")

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        return {"copies": random.choice([k for k in range(1, n + 1) if n % k == 0])}
