"""Subproblems that have no closed form: projections, proxes and resolvents.

| module            | job                                                            |
| ----------------- | -------------------------------------------------------------- |
| `system`          | optimality conditions, to which each part adds its own         |
| `complementarity` | linear conditions: guess the active constraints, then verify   |
| `pivoting`        | that guess, its repair, and exact pivoting as the last resort  |
| `substitution`    | the exact solve for a large set of active constraints          |
| `newton`          | nonlinear conditions, by a sequence of linear ones             |
| `derivatives`     | automatic differentiation, in any arithmetic                   |
| `corners`         | solutions at the tip of a norm or a cone                       |
| `nested_kinks`    | formulas with a kink inside another function                   |
"""
