"""Draw saddle.png, the README's picture."""

from pathlib import Path

from matplotlib.figure import Figure

import certify
from certify import plots

RUNS = (
    ("saddle-unelicited", 3, "Without elicitation (e = 0): refuted"),
    ("saddle", 40, "With elicitation (e = 4): proved"),
)

figure = Figure((8, 4.6), layout="constrained")
for ax, (name, steps, title) in zip(figure.subplots(1, 2), RUNS, strict=True):
    plots.geometry(certify.check(name, steps, plots=True), ax).set_title(title, loc="left")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100, metadata={"Software": None})
