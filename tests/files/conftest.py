import pytest
from starry_rs._io import read_lightcurve


@pytest.fixture
def read(tmp_path):
    """Read a light curve from a file with the given text or bytes."""

    def read(content, **options):
        path = tmp_path / "curve.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_lightcurve(path, **options)

    return read
