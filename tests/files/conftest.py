import pytest
from starry_rs import read_lightcurve, read_lightcurves, read_velocities


def reader(function, folder):
    def read(content, **options):
        path = folder / "curve.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return function(path, **options)

    return read


@pytest.fixture
def read(tmp_path):
    """Read a light curve from a file with the given text or bytes."""
    return reader(read_lightcurve, tmp_path)


@pytest.fixture
def read_all(tmp_path):
    return reader(read_lightcurves, tmp_path)


@pytest.fixture
def read_rv(tmp_path):
    return reader(read_velocities, tmp_path)
