"""All that is known of each paper, in a folder named as its file in `refimpl`.

| in a paper's folder | holds                                                            |
| ------------------- | ---------------------------------------------------------------- |
| `claims`            | the hypotheses and conclusions, with their proofs; it may be split |
| `registration`      | each algorithm's parts, ranges and constants, and its solutions  |
| `errata`            | the misprints, each with a counterexample                        |
| `random_problems`   | problems around an exact solution, for fixtures and tests        |

`methods` makes an algorithm of a method file. `registry` lists the papers' algorithms by name.
`misprints` and `random_parts` are what the errata and the random problems are written with.
"""
