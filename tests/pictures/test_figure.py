"""Which figures pyplot holds, and that each can be shown."""

import matplotlib
import matplotlib.pyplot as plt
import pytest
from starry_rs import Map
from starry_rs._draw.figure import new_figure


@pytest.fixture(autouse=True)
def no_figures():
    plt.close("all")
    yield
    plt.close("all")


def test_a_figure_for_the_user_is_pyplots_and_one_to_save_is_not():
    new_figure(2, 2, offscreen=True)
    assert plt.get_fignums() == []
    assert new_figure(2, 2, offscreen=False) is plt.figure(1)


def test_a_figure_that_was_saved_can_still_be_shown(tmp_path):
    figure = Map().show(res=4, file=tmp_path / "map.png")
    figure.show(warn=False)
    assert plt.gcf() is figure


def test_drawing_leaves_matplotlibs_settings_alone(tmp_path):
    before = dict(matplotlib.rcParams)
    Map().show(res=4, file=tmp_path / "map.png")
    Map().animate(res=4, frames=2, file=tmp_path / "map.gif")
    assert dict(matplotlib.rcParams) == before
