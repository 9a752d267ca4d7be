"""A method file as an ordinary Algorithm, and claims that are stated as formulas.

- `registration`: a Definition becomes an Algorithm
- `quantities`, `statements`: the names that a step offers to a formula, and a formula's relations
- `assumed`: each assumption of a part, as a property of an operator
- `constants`, `requirements`: the theorem's constants, and the claims `parameters` and `state`
- `hypotheses`, `everywhere`: the assumptions at the points of a run, and at all points
- `solutions`, `inclusions`: the claim `solution`, and the system whose root is one
- `domains`: the sets in which the state stays
- `theorem`: a proof for the whole class, used on one problem; `signs`: an invariant t > 0
"""
