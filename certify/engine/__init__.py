"""Claims, verdicts, and the runs on which they are decided. It knows no algorithm by name.

| to declare  |                                                                        |
| ----------- | ---------------------------------------------------------------------- |
| `claim`     | a claim, as the relations that it asserts at a step                    |
| `algorithm` | an algorithm: its claims, its parts' roles, and how to find a solution |
| `problem`   | a problem as it was read                                               |

| to decide    |                                                                       |
| ------------ | --------------------------------------------------------------------- |
| `context`    | what a claim can see: the problem, its solution, and one step         |
| `verdict`    | the only place where a relation is called proved or refuted           |
| `selection`  | `--claims`                                                            |
| `start`      | whether the start lies in its set                                     |
| `checking`   | the loop of `check`, at rising precision                              |
| `rounding`   | keeps a long run's numbers short                                      |
| `true_orbit` | judges again on enclosures, once an iterate was rounded               |
| `endings`    | what a step that cannot be taken does to the verdicts                 |
| `orbit`      | enclosures of an orbit                                                |
| `running`    | the loop of `run`                                                     |

| to report    |                                                                       |
| ------------ | --------------------------------------------------------------------- |
| `tally`      | one claim's verdict, least slack and witness, over all steps          |
| `summary`    | runs `check` to its end, and writes its report                        |
| `report`, `states`, `series` | the report, its states as text, and the data of its plots |
"""
