"""Describes the public interface as plain data, so that a release can be pinned.

Run it on the commit that is released: `python tests/released/interface.py > interface.json`.
"""

import dataclasses
import importlib
import inspect
import json

import click

from tlals_app.cli.main import tlals

MASK_NAMES = "MaskFile MaskSizeError colour_mask encode_mask grow_mask read_mask transparent_mask"
MODULES = {
    "tlals_core": None,
    "tlals_core.experiments": None,
    "tlals_core.imaging.files": None,
    "tlals_core.imaging.masks": MASK_NAMES.split(),
}


def parameters(function):
    """Each one's kind, and its default where it has one."""
    return {
        name: [found.kind.name, *[repr(found.default)] * (found.default is not found.empty)]
        for name, found in inspect.signature(function).parameters.items()
    }


def described(value):
    if not inspect.isclass(value):
        return {"parameters": parameters(value)} if callable(value) else {}
    record = {"bases": [base.__name__ for base in value.__mro__[1:] if _is_public_base(base)]}
    members = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    if dataclasses.is_dataclass(value):
        record["parameters"] = parameters(value)
        members |= dict.fromkeys(field.name for field in dataclasses.fields(value))
    elif issubclass(value, str):
        record["values"] = {member.name: member.value for member in value}
        members = {}
    record["members"] = {
        name: parameters(member) if inspect.isfunction(member) else None
        for name, member in members.items()
    }
    return record


def flags(command):
    """What each flag takes: nothing, any value, or one of some choices."""
    return {
        flag: "nothing" if option.is_flag else list(getattr(option.type, "choices", ())) or "value"
        for option in command.params
        if isinstance(option, click.Option)
        for flag in option.opts
    }


def _is_public_base(base):
    return issubclass(base, ValueError | str)


def _names():
    for path, names in MODULES.items():
        module = importlib.import_module(path)
        for name in names or module.__all__:
            yield f"{path}.{name}", described(getattr(module, name))


if __name__ == "__main__":
    commands = {name: flags(command) for name, command in tlals.commands.items()}
    sections = [
        ",\n".join(f"{json.dumps(name)}: {json.dumps(record)}" for name, record in items)
        for items in (_names(), commands.items())
    ]
    print('{{"names": {{\n{}\n}}, "commands": {{\n{}\n}}}}'.format(*sections))
