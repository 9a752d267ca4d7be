"""The inverse of a sparse matrix, kept as the steps of Gaussian elimination."""

from functools import cached_property
from heapq import heapify, heappop, heappush
from typing import Any

from flint import fmpq, fmpq_mat

from certify.arithmetic.arrays import FlintMatrix, FlintVector
from certify.arithmetic.sparse import Compact, Row, SparseMatrix

LONGEST_PIVOT_ROW = 12  # once every row is longer, FLINT takes the rest as a dense matrix


class SparseInverse(Compact):
    """Raises ZeroDivisionError if the matrix is singular."""

    def __init__(self, matrix: SparseMatrix) -> None:
        self.matrix, self.shape = matrix, matrix.shape
        self.pivots: list[tuple[int, int, Row, Row]] = []  # place, row, and the rows' multipliers
        rows = dict(enumerate(matrix.nonzeros()))
        holders = {j: set(column) for j, column in enumerate(matrix.T.numerators)}
        queue = [(len(row), i) for i, row in rows.items()]
        heapify(queue)
        while queue and queue[0][0] <= LONGEST_PIVOT_ROW:  # short rows fill in least
            length, i = heappop(queue)
            if i in rows and len(rows[i]) == length:
                for changed in self._eliminate(i, rows, holders):
                    heappush(queue, (len(rows[changed]), changed))
        self.rest_rows, self.rest_columns = list(rows), list(holders)
        rest = [row.get(j, 0) for row in rows.values() for j in holders]
        self.rest = fmpq_mat(len(rows), len(rows), rest)
        if self.rest.rank() < len(rows):
            raise ZeroDivisionError

    def _eliminate(self, i: int, rows: dict[int, Row], holders: dict[int, set[int]]) -> Row:
        row = rows.pop(i)
        if not row:
            raise ZeroDivisionError
        for column in row:
            holders[column].remove(i)
        j = min(row, key=lambda column: len(holders[column]))
        multipliers = {other: rows[other].pop(j) / row[j] for other in holders.pop(j)}
        for other, multiplier in multipliers.items():
            for column in row.keys() - {j}:
                rows[other][column] = rows[other].get(column, 0) - multiplier * row[column]
                holders[column].add(other)
                if not rows[other][column]:
                    del rows[other][column]
                    holders[column].remove(other)
        self.pivots.append((i, j, row, multipliers))
        return multipliers

    @cached_property
    def dense(self) -> FlintMatrix:
        inverse = fmpq_mat(self.matrix.dense.data).inv() * self.matrix.denominator
        return FlintMatrix(*inverse.numer_denom())

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, FlintVector) or other.denominator is None:
            return super().__matmul__(other)  # substitution would widen an enclosure at each row
        v = list(other.entries())
        for i, _, _, multipliers in self.pivots:
            for other_row, multiplier in multipliers.items():
                v[other_row] -= multiplier * v[i]
        rest = fmpq_mat(len(self.rest_rows), 1, [v[i] for i in self.rest_rows])
        x = dict(zip(self.rest_columns, self.rest.solve(rest).entries(), strict=True))
        for i, j, row, _ in reversed(self.pivots):
            x[j] = (v[i] - sum((a * x[k] for k, a in row.items() if k != j), fmpq(0))) / row[j]
        return FlintVector.of(len(v), 1, [x[j] for j in range(len(v))])
