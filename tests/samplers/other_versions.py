"""Tests what leans on other packages with their newest versions, and with the floors in pyproject.toml.

    python tests/samplers/other_versions.py [newest] [oldest]

uv puts each set into an environment of its own under `target/versions`. Both use the module that is already
built in this clone, which serves every Python from 3.10, so nothing of ours is compiled.
NEWEST_PYTHON and OLDEST_PYTHON may name the interpreters, which are otherwise this one or pyenv's.
"""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

try:
    import tomllib
except ImportError:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
#: The extras that only developers use. Users' extras are all installed together.
NOT_FOR_USERS = ("benchmark", "docs", "lint", "peers", "test")
OPTIONAL = [package for name in EXTRAS.keys() - NOT_FOR_USERS for package in EXTRAS[name]]
PACKAGES = [
    package for package in [*PROJECT["dependencies"], *OPTIONAL] if not package.startswith("starry-rs")
]
PACKAGES += ["hypothesis>=6.100", "pytest>=8"]
TESTS = [
    "tests/samplers",
    "tests/compat/test_variables.py",
    "tests/compat/test_sampling.py",
    "tests/files/test_formats.py",
    "tests/files/test_text.py",
    "tests/release/test_fits.py",
    "-m",
    "not long",
]
#: For each set, uv's way to choose versions, and which of the machine's Pythons it takes.
SETS = {"newest": ("highest", max), "oldest": ("lowest-direct", min)}
#: uv settles packages in order. With the newest NumPy settled first, it falls back on a beta of Numba that
#: states no limit on NumPy, and does not work with it.
FIRST = {"newest": ["numba"], "oldest": []}
PRINT_VERSIONS = """
import platform
from importlib.metadata import version
names = "numpy", "scipy", "astropy", "pandas", "jax", "pymc", "pytensor", "arviz", "nutpie", "dynesty", "dask"
print("Python", platform.python_version(), *(f"{name} {version(name)}" for name in names))
"""


def pythons():
    """The interpreters from 3.10 on that this machine has, by version: this one, and any of pyenv's."""
    found = {sys.version_info[:2]: Path(sys.executable)}
    for path in Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")).glob("versions/*/bin/python"):
        if version := re.fullmatch(r"3\.(\d\d)\.\d+", path.parents[1].name):
            found.setdefault((3, int(version[1])), path)
    return found


def run(name):
    """Whether the tests pass in one environment. Prints its versions and pytest's report."""
    (resolution, choose), found = SETS[name], pythons()
    interpreter = os.environ.get(f"{name.upper()}_PYTHON", found[choose(found)])
    folder = ROOT / "target" / "versions" / name
    python, uv = folder / "bin" / "python", [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run([*uv, "venv", "--clear", "--python", interpreter, folder], check=True)
    install = ["pip", "install", "--python", python, "--resolution", resolution, *FIRST[name], *PACKAGES]
    subprocess.run([*uv, *install], check=True)

    settings = os.environ | {
        "PYTHONPATH": str(ROOT / "python"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder}/compiled,cxx=",
    }
    done = [
        subprocess.run([python, *arguments], cwd=ROOT, env=settings, capture_output=True, text=True)
        for arguments in (
            ["-c", PRINT_VERSIONS],
            ["-m", "pytest", "-q", "--disable-warnings", "-p", "no:cacheprovider", *TESTS],
        )
    ]
    print(f"== The {name}:", "".join(each.stdout + each.stderr for each in done), flush=True)
    return all(each.returncode == 0 for each in done)


if __name__ == "__main__":
    with ThreadPoolExecutor(len(SETS)) as pool:
        sys.exit(0 if all(list(pool.map(run, sys.argv[1:] or SETS))) else 1)
