"""Random parts, as the tables that a file would hold."""

from random import Random
from typing import Any

from certify.parts.description import Description, catalogue
from certify.parts.keys import Members

MAX_DEPTH = 2  # of parts within parts


class Sampler(Random):
    """Its numbers are short binary fractions, so that floats hold them exactly.

    >>> sorted(Sampler(0).part("set", 2, "ball"))
    ['center', 'radius', 'type']
    """

    depth = 0

    # Python promises the same stream in every release only for `random`, so these are built on it.

    def randint(self, a: int, b: int) -> int:
        return a + int(self.random() * (b - a + 1))

    def choice(self, seq: Any) -> Any:
        return seq[self.randint(0, len(seq) - 1)]

    def sample(self, population: Any, k: int, **_: Any) -> list[Any]:
        return sorted(population, key=lambda _: self.random())[:k]

    def number(self, low: float = -2, high: float = 2) -> float:
        return self.randint(int(4 * low), int(4 * high)) / 4

    def vector(self, n: int, low: float = -2, high: float = 2) -> list[float]:
        return [self.number(low, high) for _ in range(n)]

    def matrix(self, rows: int, columns: int) -> list[list[float]]:
        return [self.vector(columns) for _ in range(rows)]

    def semidefinite(self, n: int, least: float = 0) -> list[list[float]]:
        """A symmetric matrix with no eigenvalue below `least`."""
        rows = self.matrix(n, self.randint(1, n))
        return [[sum(map(float.__mul__, a, b)) + least * (a is b) for b in rows] for a in rows]

    def weights(self, count: int) -> list[str]:
        """Positive fractions that add up to 1."""
        shares = [self.randint(1, 3) for _ in range(count)]
        return [f"{share}/{sum(shares)}" for share in shares]

    def part(
        self, kind: str, n: int, name: str | None = None, one_value: bool = False
    ) -> dict[str, Any] | None:
        """A table of this type, or of any. None if the type has no part in this dimension."""
        types = list(catalogue()[kind].values())
        self.depth += 1
        try:
            for description in self.sample(types, len(types)):
                is_wanted = (
                    description.name == name if name else self._suits(description, one_value)
                )
                if is_wanted and (table := description.sample(self, n)) is not None:
                    return {"type": description.name, **table}
            return None
        finally:
            self.depth -= 1

    def _suits(self, description: type[Description], one_value: bool) -> bool:
        """A member is quick to compute with, so that the whole is too."""
        nests = any(isinstance(key, Members) for key in description.keys.values())
        return not (
            (nests and self.depth > MAX_DEPTH)
            or (description.is_iterative and self.depth > 1)
            or (one_value and description.may_be_set_valued)
        )
