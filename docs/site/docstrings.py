"""Gives the reference the docstrings and signatures that are built on import, which the source lacks."""

import inspect

import griffe
import starry_rs


class BuiltDocstrings(griffe.Extension):
    def on_package(self, *, pkg, loader, **_):
        self.style = {"parser": loader.docstring_parser, "parser_options": loader.docstring_options}
        for name in starry_rs.__all__:
            if name.startswith("_"):
                continue
            found, entry = getattr(starry_rs, name), pkg[name]
            self.complete(entry, found)
            for member_name, member in entry.all_members.items():
                if not member_name.startswith("_"):
                    self.complete(member, inspect.getattr_static(found, member_name, None))

    def complete(self, entry, found):
        entry = entry.final_target if entry.is_alias else entry
        # A plain value has the docstring of its type.
        if found.__doc__ not in (None, type(found).__doc__):
            entry.docstring = griffe.Docstring(found.__doc__, parent=entry, **self.style)
        if inspect.isfunction(found) and hasattr(found, "__signature__"):
            entry.parameters = griffe.Parameters(*map(described, found.__signature__.parameters.values()))


def described(parameter):
    default = None if parameter.default is parameter.empty else repr(parameter.default)
    kind = griffe.ParameterKind(parameter.kind.description)
    return griffe.Parameter(parameter.name, kind=kind, default=default)
