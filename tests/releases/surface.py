"""List the public names and signatures. At a release, keep the list beside this file:

python tests/releases/surface.py > tests/releases/COMMIT.json
"""

import dataclasses
import inspect
import json
import pkgutil
from importlib import import_module

import allee


def public_modules():
    found = (module.name for module in pkgutil.walk_packages(allee.__path__, "allee."))
    return ["allee", *(name for name in found if "._" not in name)]


def arguments(item):
    """Each argument's name, kind and default, or None for what takes none from a user."""
    if not callable(item):
        return None
    try:
        found = inspect.signature(item).parameters.values()
    except ValueError:  # A built-in.
        return None
    if inspect.isclass(item) and not dataclasses.is_dataclass(item):
        return None
    if any(p.name.startswith("_") for p in found):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("allee")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith("_"))


def surface():
    found = {}
    for module in map(import_module, public_modules()):
        for name in getattr(module, "__all__", []):
            item = getattr(module, name)
            found[f"{module.__name__}.{name}"] = arguments(item)
            for member in members(item) if inspect.isclass(item) else []:
                found[f"{module.__name__}.{name}.{member}"] = arguments(getattr(item, member, None))
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
