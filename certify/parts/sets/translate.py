"""A set that is moved by a vector, as the domain of a shifted function is."""

from certify.parts.description import describe
from certify.parts.facts import Face, Faces
from certify.parts.sets.base import SetDescription
from refimpl.arithmetic import Vector
from refimpl.parts.sets import translate


class Translate(SetDescription):
    describes = translate.Translate
    part: translate.Translate

    def faces(self) -> Faces:
        found, complete = describe(self.part.set, self.n).faces()
        return Faces([Face(a, b + a @ self.part.shift) for a, b in found], complete)

    def farthest(self, direction: Vector) -> Vector | None:
        point = describe(self.part.set, self.n).farthest(direction)
        return None if point is None else point + self.part.shift
