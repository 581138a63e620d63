"""Record the installed release, once, when it is made: `python -m release.record` in `tests`."""

import argparse
import gzip
import importlib.metadata
import json
import pickle

import numpy as np
import starry_rs

from release import SAMPLES, fits, objects


def record_objects(folder):
    numbers = {}
    for name, case in objects.CASES.items():
        if case.make is None:
            continue
        content = pickle.dumps(case.make(), protocol=4)
        (folder / f"{name}.pickle").write_bytes(content)
        numbers[name] = objects.numbers(case, pickle.loads(content))
    versions = {name: importlib.metadata.version(name) for name in ("matplotlib", "numpy", "pytensor")}
    (folder / "pickles.json").write_text(json.dumps({"written with": versions, "numbers": numbers}) + "\n")
    starry_rs.write_system(objects.crowded_system(), folder / "crowded_system.toml")
    starry_rs.write_system(objects.exposed_system(), folder / "exposed_system.toml")
    starry_rs.write_system(objects.system_in_bands(), folder / "system_in_bands.toml")


def record_fit(result, folder):
    """Put the result's pickle and numbers beside its saved folder, and drop the folder's pictures."""
    folder.with_suffix(".pickle.gz").write_bytes(gzip.compress(pickle.dumps(result, protocol=4), mtime=0))
    np.savez_compressed(folder.with_suffix(".npz"), **fits.numbers(result))
    for picture in [*folder.rglob("*.png"), *folder.rglob("*.html")]:
        picture.unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default=starry_rs.__version__, help="by default, the version")
    folder = SAMPLES / f"release-{parser.parse_args().name}"
    folder.mkdir()
    record_objects(folder)
    for name, make in fits.FITS.items():
        result = make()
        result.save(folder / "fits" / name)
        record_fit(result, folder / "fits" / name)
    for name, make in fits.FITS_BY_BAND.items():
        record_fit(make(folder / "fits" / name), folder / "fits" / name)


if __name__ == "__main__":
    main()
