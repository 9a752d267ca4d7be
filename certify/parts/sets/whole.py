"""The whole space."""

from certify.parts.facts import Entrywise, Faces
from certify.parts.sets.base import SetDescription
from refimpl import parts


class Whole(SetDescription):
    name = "whole"
    describes = parts.Whole
    is_entrywise = True
    is_whole = is_cone = True

    def entrywise(self) -> Entrywise:
        return Entrywise()

    def faces(self) -> Faces:
        return Faces([], complete=True)
