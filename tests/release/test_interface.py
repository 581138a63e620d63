"""Every public name, keyword and flag of each release is still there, and is called in the same way."""

import functools
import json

import pytest
from numpy.testing import assert_array_equal
from support import need

from release import RELEASES, interface

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")
#: What a flag that took a number of values may take later.
WIDER = {0: ("?", "*"), 1: ("?", "*", "+"), "?": ("*",), "+": ("*",)}


def recorded(file):
    return [
        pytest.param(group, entries, id=f"{release.name}-{group}")
        for release in RELEASES
        for group, entries in json.loads((release / file).read_text()).items()
    ]


def signature_breaks(old, new):
    """The ways in which a call that suited the parameters `old` can fail, or differ, with `new`."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    kinds = {kind for _, kind, _ in new}
    for place, (name, kind, default) in enumerate(old):
        if kind in VARIADIC:
            if kind not in kinds:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        else:
            new_place, new_kind, new_default = now[name]
            if kind in POSITIONAL and (new_place != place or new_kind not in POSITIONAL):
                yield f"{name} is no longer argument {place + 1}"
            if kind != "POSITIONAL_ONLY" and new_kind == "POSITIONAL_ONLY":
                yield f"{name} is no longer a keyword"
            if default and new_default != default:
                yield f"{name} had the default {default}, and has {new_default}"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and kind not in VARIADIC and not default:
            yield f"{name} is new and required"


def name_breaks(old, new):
    for name, was in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif isinstance(was, list) and isinstance(new[name], list):
            yield from (f"{name}: {change}" for change in signature_breaks(was, new[name]))
        elif was != "readable" and new[name] != was:
            yield f"{name} was {was}, and is {new[name]}"


def flag_breaks(old, new):
    for name, was in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        now = new[name]
        if now["values"] not in (was["values"], *WIDER.get(was["values"], ())):
            yield f"{name} took {was['values']} values, and takes {now['values']}"
        if now["choices"] and not (was["choices"] and set(was["choices"]) <= set(now["choices"])):
            yield f"{name} now takes only {now['choices']}"
        if was["repeats"] and not now["repeats"]:
            yield f"{name} can no longer be repeated"
    for name, now in new.items():
        if now["required"] and not (name in old and old[name]["required"]):
            yield f"{name} is now required"


objects = functools.cache(interface.objects)


@pytest.mark.parametrize(("group", "old"), recorded("names.json"))
def test_python_names_and_keywords_stay(group, old):
    if group.startswith("starry_rs"):
        suffix = group.removeprefix("starry_rs")
        if suffix in interface.ADAPTERS:
            need(suffix[1:])
        new = interface.module_names(suffix)
    else:
        new = interface.members(objects()[group])
    assert list(name_breaks(old, new)) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
@pytest.mark.parametrize("kind", ["Map", "Primary", "Secondary"])
def test_every_attribute_that_could_be_set_is_still_a_keyword(release, kind):
    """Release 0.1 took them as `**settings`, which its signatures do not list."""
    members, example = json.loads((release / "names.json").read_text())[kind], objects()[kind]
    names = [name for name, was in members.items() if was == "settable"]
    if kind == "Secondary":
        names.remove("obl")  # Its setter only explains that there is none.
    assert "inc" in names
    for name in names:
        value = {"q": [0.4, 0.3]}.get(name) or getattr(example, name)
        assert_array_equal(getattr(type(example)(**{name: value}), name), value)


@pytest.mark.parametrize(("command", "old"), recorded("flags.json"))
def test_flags_stay(command, old):
    assert list(flag_breaks(old, interface.flags()[command])) == []


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=0, b=1, c=2, d=3, *, e=4: 0, False),
        (lambda a, b=1: 0, True),
        (lambda a, b=2, *, c=2: 0, True),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_the_comparison_sees_a_break(changed, breaks):
    old = interface.parameters(lambda a, b=1, *, c=2: 0)
    assert bool(list(signature_breaks(old, interface.parameters(changed)))) == breaks


def test_there_is_a_release_to_compare_with():
    assert "release-0.1.0" in [release.name for release in RELEASES]
