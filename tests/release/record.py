"""Record the installed release, once, when it is made: `python -m release.record` in `tests`."""

import importlib.metadata
import json
import pickle

import starry_rs

from release import SAMPLES, interface, stored


def one_line_each(groups):
    """JSON for a dict of dicts, in which each inner entry is one line."""
    blocks = [
        f"{json.dumps(group)}: {{\n"
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
        + "\n}"
        for group, entries in groups.items()
    ]
    return "{\n" + ",\n".join(blocks) + "\n}\n"


def main():
    folder = SAMPLES / f"release-{starry_rs.__version__}"
    folder.mkdir()
    modules = interface.MODULES + interface.ADAPTERS
    names = {f"starry_rs{suffix}": interface.module_names(suffix) for suffix in modules}
    names |= {label: interface.members(instance) for label, instance in interface.objects().items()}
    (folder / "names.json").write_text(one_line_each(names))
    (folder / "flags.json").write_text(one_line_each(interface.flags()))

    expected = {}
    for name, case in stored.CASES.items():
        content = pickle.dumps(case.make(), protocol=4)
        (folder / f"{name}.pickle").write_bytes(content)
        expected[name] = stored.numbers(case, pickle.loads(content))
    versions = {
        package: importlib.metadata.version(package) for package in ("matplotlib", "numpy", "pytensor")
    }
    (folder / "pickles.json").write_text(one_line_each({"written with": versions, "numbers": expected}))


if __name__ == "__main__":
    main()
