"""What users stored with each release, which every later release must open whole.

`record.py` writes a release's samples into `tests/samples/release-VERSION`. Two releases were numbered 0.1.0,
so the folder of the second also names its commit. A sample is never edited or written again.
"""

from pathlib import Path

SAMPLES = Path(__file__).resolve().parent.parent / "samples"
RELEASES = sorted(SAMPLES.glob("release-*"))


def differences(old, new, place=""):
    """The places in the JSON `old` whose values `new` has lost or changed. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() - {"format_version"}:
            yield from differences(old[key], new.get(key, ...), f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif old != new:
        yield place
