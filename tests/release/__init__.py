"""What users stored with each release, which every later release must open whole.

`record.py` writes a release's samples into `tests/samples/release-VERSION`. Two releases were numbered 0.1.0,
so the folder of the second also names its commit. A sample is never edited or written again.
"""

from pathlib import Path

SAMPLES = Path(__file__).resolve().parent.parent / "samples"
RELEASES = sorted(SAMPLES.glob("release-*"))
