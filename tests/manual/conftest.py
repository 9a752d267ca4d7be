import matplotlib
import pytest
from matplotlib import pyplot

from tests.manual import browser

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def tab(tmp_path_factory):
    if browser.CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with browser.tab(tmp_path_factory.mktemp("profile")) as opened:
        yield opened
