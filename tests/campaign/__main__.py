"""The long campaign: `python -m tests.campaign`. It exits 1 on a wrong verdict or a wrong cause.

It has three kinds of trial: short runs judged at each step (--problems), long runs judged against
the true orbit (--orbits), and audits of right and faulty programs (--audits). If one count is
given, the other kinds are left out.
"""

import argparse
import json
import sys
import time
from functools import partial

from tests.campaign.audits import Audit, audit_trial
from tests.campaign.judge import STEPS, Score, drawn, trial
from tests.campaign.orbits import orbit_trial

COUNTS = {"problems": 4320, "orbits": 480, "audits": 1700}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for kind, count in COUNTS.items():
        parser.add_argument(f"--{kind}", type=int, help=f"how many to draw ({count:,} by default)")
    parser.add_argument("--seed", type=int, default=0, help="the first trial's seed")
    parser.add_argument("--steps", type=int, default=STEPS, help="how many steps in a short run")
    parser.add_argument("--verify", action="store_true", help="also verify each short run's report")
    parser.add_argument("--prove", action="store_true", help="also test prove on each problem")
    parser.add_argument("--gaps", action="store_true", help="also list what stays undecided")
    parser.add_argument("--show", action="store_true", help="only print the seed's problem file")
    parser.add_argument("--save", metavar="FOLDER", help="only write the files of the seed's audit")
    options = parser.parse_args()
    if options.show or options.save:
        print(json.dumps(drawn(options.seed)[1]) if options.show else "", end="")
        print(*Audit(options.seed).saved(options.save) if options.save else ())
        return 0
    short = partial(trial, steps=options.steps, verifies=options.verify, proves=options.prove)
    trials = {"problems": short, "orbits": orbit_trial, "audits": audit_trial}
    given = {kind: count for kind in COUNTS if (count := getattr(options, kind)) is not None}
    total = Score()
    for kind, count in (given or COUNTS).items():
        for seed in range(options.seed, options.seed + count):
            try:
                score = trials[kind](seed)
            except Exception as crash:
                score = Score(wrong=[f"{kind}, seed {seed}: crashed with {crash!r}"])
            for line in [*(f"WRONG {text}" for text in score.wrong), *score.gaps * options.gaps]:
                print(line, flush=True)
            total += score
    for name, count in [*sorted(total.counts.items()), ("wrong", len(total.wrong))]:
        print(f"{name}: {count:,}")
    print(f"CPU time: {time.process_time():.0f} s")
    return int(bool(total.wrong))


if __name__ == "__main__":
    sys.exit(main())
