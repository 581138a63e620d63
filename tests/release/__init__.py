"""What a release promised: its public interface, and the objects that its users stored.

`record.py` writes a release's samples into `tests/samples/release-VERSION`, and the tests hold every later
version to each such folder.
"""

from pathlib import Path

SAMPLES = Path(__file__).resolve().parent.parent / "samples"
RELEASES = sorted(SAMPLES.glob("release-*"))
