"""Run the benchmarks: `python -m tests.benchmarks [name ...]`. Each figure is a ratio."""

import os
import sys
from importlib import import_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

print("| work | against | ratio | target |\n| --- | --- | --- | --- |")
for name in sys.argv[1:] or ("audit", "wide", "checking", "reference", "theorems"):
    for work, against, ratio, target in import_module(f"tests.benchmarks.{name}").measure():
        print(f"| {work} | {against} | {ratio:.3g} | {target} |", flush=True)
