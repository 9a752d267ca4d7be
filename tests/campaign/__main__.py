"""The long campaign: `python -m tests.campaign --problems 4320`. It exits 1 on a wrong verdict."""

import argparse
import json
import sys

from tests.campaign.judge import STEPS, Score, drawn, trial


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=4320, help="how many problems to draw")
    parser.add_argument("--seed", type=int, default=0, help="the first problem's seed")
    parser.add_argument("--steps", type=int, default=STEPS, help="how many steps in each run")
    parser.add_argument("--verify", action="store_true", help="also verify each report")
    parser.add_argument("--prove", action="store_true", help="also test prove on each problem")
    parser.add_argument("--gaps", action="store_true", help="also list the undecided claims")
    parser.add_argument("--show", action="store_true", help="only print the seed's problem file")
    options = parser.parse_args()
    if options.show:
        print(json.dumps(drawn(options.seed)[1]))
        return 0
    total = Score()
    for seed in range(options.seed, options.seed + options.problems):
        try:
            score = trial(seed, options.steps, options.verify, options.prove)
        except Exception as crash:
            score = Score(wrong=[f"seed {seed}: crashed with {crash!r}"])
        for line in [*(f"WRONG {text}" for text in score.wrong), *score.gaps * options.gaps]:
            print(line, flush=True)
        total += score
    for name, count in [*sorted(total.counts.items()), ("wrong", len(total.wrong))]:
        print(f"{name}: {count:,}")
    return int(bool(total.wrong))


if __name__ == "__main__":
    sys.exit(main())
