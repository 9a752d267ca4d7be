"""The dimensions of a method's spaces, as its matrices and its start fix them."""

from refimpl.formulas.vocabulary import Spaces
from refimpl.methods.definition import Definition
from refimpl.methods.entries import MethodError


class Sizes:
    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self._known: dict[str, tuple[int, str]] = {}  # by space: its size, and who says so

    def of(self, space: str) -> int | None:
        return self._known[space][0] if space in self._known else None

    def settled(self, space: str) -> int:
        """A space that only the claims tie to the others has their size; else that of the state."""
        claims = (claim.vocabulary.spaces for claim in self.definition.claims)
        tied = (
            own
            for spaces in claims
            for own in self._known
            if spaces.find(own) == spaces.find(space)
        )
        first = next(filter(None, map(self.definition.space, self.definition.state)))
        return next(filter(None, map(self.of, (space, *tied, first, *self._known))), 0)

    def mismatch(self, spaces: Spaces) -> str | None:
        """Two sizes that a claim with these spaces would put in one."""
        joined: dict[str, tuple[int, str]] = {}
        for space, (size, saying) in self._known.items():
            other, said = joined.setdefault(spaces.find(space), (size, saying))
            if other != size:
                return f"{said}, but {saying}"
        return None

    def fix(self, space: str, size: int, saying: str) -> None:
        """`saying` is a clause such as "x has 3 entries". Raises ValueError at a conflict."""
        known, said = self._known.setdefault(space, (size, saying))
        if known != size:
            raise ValueError(f"{saying}, but {said}, and the method has both in one space")

    def fix_vector(self, name: str, size: int) -> None:
        self.fix(self.definition.space(name), size, f"{name} has {size} entries")

    def fix_matrix(self, name: str, shape: tuple[int, int]) -> None:
        rows, columns = shape
        if rows != columns and name in self.definition.squares:
            raise MethodError(
                f"this mixes vectors of different spaces: {name} maps {columns} entries to {rows}, "
                f"but here {name}(v) must be in the space of v. Apply {name} or {name}t to a term",
                self.definition.squares[name],
            )
        domain, image = self.definition.part_spaces(name)
        self.fix(domain, columns, f"{name} has {columns} columns")
        self.fix(image, rows, f"{name} has {rows} rows")
