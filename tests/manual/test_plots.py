"""The plots show the numbers of the run, and keep the worst step however long it is."""

from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

import certify
from certify import plots
from certify.engine.series import BUCKETS, Curve, Series, squeezed
from certify.formats.problems import examples


def line(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label)).get_xydata()


def test_a_thinned_curve_keeps_its_extremes_in_any_order_of_chunks():
    values = np.random.default_rng(0).normal(size=100_000)
    values[[5, 61_803, 77_777]] = np.nan, -9, np.inf
    chunks = np.array_split(np.arange(len(values)), 7)
    forward, merged = Curve(), Series()
    for steps in chunks:
        forward.extend(steps, values[steps])
    for steps in reversed(chunks):
        part = Series()
        part.curve("slack", "a").extend(steps, values[steps])
        merged.merge(part)
    points = forward.points()
    assert len(points) <= 2 * BUCKETS
    assert {(61_803, -9), (77_777, np.inf)} <= set(points)
    assert all(values[step] == value for step, value in points)
    assert merged.curve("slack", "a").points() == points


def test_the_kept_states_are_bounded():
    series = Series()
    for steps in np.array_split(np.arange(100_000), 10):
        series.add_states(steps, np.column_stack([steps, -steps]))
    assert 250 < len(series.states) <= 401
    assert all(state == [[k, -k]] for k, state in series.states.items())


def test_values_beyond_floats_keep_their_sign_and_order():
    sizes = [Fraction(10) ** n for n in (-5000, -400, -121, -3, 0, 119, 121, 400, 5000)]
    floats = [squeezed(value) for value in [*(-size for size in sizes[::-1]), 0, *sizes]]
    assert floats == sorted(set(floats)) and np.isfinite(floats).all()
    assert squeezed(Fraction(1, 4), power=0.5) == 0.5


def test_slack_is_that_of_the_run_and_the_worst_step_is_marked():
    ax = plots.slack(certify.check("saddle-unelicited", steps=4), claims=["fejer"])
    assert line(ax, "fejer")[[0, 3]].tolist() == [[0, 8 - 86], [3, -10935 / 32]]
    assert line(ax, "least").tolist() == [[3, -10935 / 32]]


def test_a_diverging_run_is_drawn_beyond_the_range_of_floats():
    ax = plots.slack(certify.check("saddle-unelicited", steps=1200, plots=True))
    ax.figure.canvas.draw()
    ((step, value),) = line(ax, "least")
    assert step == 1199 and ax.get_ylim()[0] < value < 0


def test_distance_is_in_the_norm_of_the_theorem():
    ax = plots.distance(certify.check("saddle", steps=2))
    assert line(ax, "to the solution")[0] == pytest.approx([0, (2**2 + 2**2 / 5) ** 0.5])


def test_plot_data_cost_nothing_until_wanted_and_change_no_verdict():
    plain, gathered = certify.check("saddle"), certify.check("saddle", plots=True)
    assert plain.series is None and plain.to_json() == gathered.to_json()
    assert np.array_equal(line(plots.slack(plain), "fejer"), line(plots.slack(gathered), "fejer"))


def test_a_run_that_restarts_at_higher_precision_is_drawn_once():
    report = certify.check("haugazeau-spiral", steps=90, orbit=True, plots=True)
    assert line(plots.slack(report), "error")[:, 0].tolist() == list(range(90))


def test_each_fejer_ball_is_a_level_set_of_the_weighted_norm():
    ax = plots.geometry(certify.check("saddle", steps=5), Figure().subplots())
    x, y = (line(ax, "Fejér balls") - [1, 2]).T
    assert x**2 + y**2 / 5 == pytest.approx(2**2 + 2**2 / 5)
    assert line(ax, "orbit")[1] == pytest.approx([40 / 13, 16 / 13])


def test_haugazeaus_cuts_pass_through_the_step_and_spare_the_solution():
    report = certify.check("haugazeau-proximal", steps=5)
    ax = plots.geometry(report, step=1)
    x0, x, (solution,) = *line(ax, "orbit")[:2], line(ax, "solution")
    assert (line(ax, "H(x₀, x)") - x) @ (x0 - x) == pytest.approx(0, abs=1e-9)
    for band in ax.patches:
        on_line, _, _, beyond = band.get_xy()[:4]
        assert (solution - on_line) @ (beyond - on_line) < 0


def test_a_set_is_drawn_where_it_is():
    ax = plots.geometry(certify.check("haugazeau-ball", steps=3))
    disc = Path(ax.patches[0].get_xy())  # radius 2, about the origin
    assert disc.contains_points([[0, 1.95], [1.35, 1.35], [0, 2.05], [1.5, 1.5]]).tolist() == [
        *[True] * 2,
        *[False] * 2,
    ]


def test_every_example_in_the_plane_has_a_picture():
    problems = [certify.load(name) for name in examples()]
    for problem in (p for p in problems if p.sizes[0] == 2 and p.algorithm):
        ax = plots.geometry(certify.check(problem, steps=2, plots=True), Figure().subplots())
        assert ax.dataLim.contains(*line(ax, "start")[0]), problem.name


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (plots.geometry, "needs 2 dimensions"),
        (plots.defect, "audit a trace"),
        (lambda report: plots.slack(report, claims=["fejr"]), "no slack by step for fejr"),
    ],
)
def test_a_plot_that_a_report_cannot_give_says_why(plot, message):
    with pytest.raises(certify.BadInput, match=message):
        plot(certify.check("haugazeau", steps=2))
