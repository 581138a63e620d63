"""The silhouettes that `System.show` draws."""

import numpy as np
import pytest
from PIL import Image
from starry_rs import Primary, Secondary, System

RINGS = {"ring_inner": 1.4, "ring_outer": 2.2, "obliquity": 50.0, "azimuth": 30.0}


def covered(shape, folder):
    """The pixels of the star's close-up that a planet darkens at mid-transit."""
    pictures = []
    for r in (0.0, 0.35):
        system = System(Primary(), Secondary(r=r, a=10, porb=3, t0=0, **shape))
        system.show([0.0], file=folder / "scene.gif", frames=1)
        grey = np.array(Image.open(folder / "scene.gif").convert("L"), dtype=float)
        pictures.append(grey[int(0.69 * len(grey)) :, : grey.shape[1] // 2])
    return np.count_nonzero(pictures[0] - pictures[1] > 60), 1 - system.flux(0.0)


@pytest.mark.parametrize("shape", [{"oblateness": 0.5}, RINGS | {"asymmetry": 0.5}], ids=["oblate", "ringed"])
def test_a_shape_covers_as_much_of_the_star_as_it_hides(shape, tmp_path):
    (pixels, depth), (disc_pixels, disc_depth) = covered(shape, tmp_path), covered({}, tmp_path)
    assert pixels / disc_pixels == pytest.approx(depth / disc_depth, rel=0.1)
