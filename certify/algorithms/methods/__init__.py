"""A method file as an ordinary Algorithm, and claims that are stated as formulas.

- `registration`: a Definition becomes an Algorithm
- `quantities`, `statements`: the names that a step offers to a formula, and a formula's relations
- `assumed`: each assumption of a part, as a property of an operator
- `constants`, `supplied`: the constants that are computed, and the test of those that are given
- `requirements`: the claims `parameters` and `state`
- `hypotheses`: the assumptions on a run, at the points from `graphs`; `everywhere`: at all points
- `solutions`: the claim `solution`; `inclusions`, `affine`: the system whose root is one
- `domains`: the sets in which the state stays
- `theorem`: a proof for the whole class, used on one problem; `signs`: an invariant such as t > 0
"""
