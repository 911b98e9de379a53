"""Hashes that tell whether stored work was done by the same learners, libraries and code."""

import hashlib
import inspect
import io
import pickle
import sys
import types
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

PROPERTIES = property, types.DynamicClassAttribute


def _digest_code(code: types.CodeType) -> tuple[Any, ...]:
    constants = [_digest_code(c) if inspect.iscode(c) else c for c in code.co_consts]
    return code.co_code, code.co_names, constants


def _names(code: types.CodeType) -> list[str]:
    inner = [name for c in code.co_consts if inspect.iscode(c) for name in _names(c)]
    return [*code.co_names, *inner]


def _version(module: str) -> str | None:
    """The version of the installed library that a module belongs to; None for the user's code."""
    top = module.split(".")[0]
    if top in sys.stdlib_module_names:
        return sys.version
    package = sys.modules.get(top)
    installed = "-packages" in (getattr(package, "__file__", None) or "")
    version = getattr(package, "__version__", None)
    return str(version) if version and (installed or top in ("cipsdid_sl", "r_bridge")) else None


def _affects_behaviour(name: str, member: Any) -> bool:
    """False for what Python and scikit-learn add to a class for their own bookkeeping."""
    is_slot = inspect.isdatadescriptor(member) and not hasattr(member, "fget")
    if is_slot or name.startswith("__annotate") or name.endswith("_request"):
        return False
    return callable(member) or not name.startswith(("__", "_abc_"))


class _Describer(pickle.Pickler):
    """Pickles a library's classes and functions as name and version, and the user's as code.

    The output is only hashed, and never loaded.
    """

    def __init__(self, stream: io.BytesIO):
        super().__init__(stream, protocol=4)
        self.fast = True  # no memo, whose contents vary from process to process
        self.seen: set[int] = set()

    def persistent_id(self, item: Any) -> Any:
        if type(item) in (set, frozenset):  # whose order varies from process to process
            return ["set", sorted(item, key=repr)]
        if isinstance(item, cached_property):
            return ["cached property", item.func]
        if isinstance(item, PROPERTIES):
            return ["property", item.fget, item.fset, item.fdel]
        if inspect.ismodule(item):
            version = _version(item.__name__)
            members = {k: v for k, v in vars(item).items() if not k.startswith("__")}
            return [item.__name__, version or (self._is_new(item) and members)]
        if not (inspect.isclass(item) or inspect.isfunction(item)):
            return None
        name = [item.__module__, item.__qualname__, _version(item.__module__ or "")]
        if name[2] or not self._is_new(item):
            return name
        if inspect.isclass(item):
            members = {
                key: getattr(value, "__func__", value)
                for key, value in vars(item).items()
                if _affects_behaviour(key, value)
            }
            return [name, list(item.__bases__), members]
        used = {n: item.__globals__[n] for n in _names(item.__code__) if n in item.__globals__}
        cells = [cell.cell_contents for cell in item.__closure__ or ()]
        defaults = [item.__defaults__, item.__kwdefaults__]
        return [name, _digest_code(item.__code__), defaults, cells, used]

    def _is_new(self, item: Any) -> bool:
        new = id(item) not in self.seen
        self.seen.add(id(item))
        return new


def hash_of(*things: Any) -> str:
    """A hash of the things' state and code. Raises pickle's error for, say, an open file."""
    stream = io.BytesIO()
    _Describer(stream).dump(things)
    return hashlib.sha256(stream.getvalue()).hexdigest()


@lru_cache(maxsize=1)
def code_digest() -> str:
    """A hash of this package's own code, which can change while its version does not."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for folder in (package, package.with_name("r_bridge")):
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.R")]):
            digest.update(path.read_bytes())
    return digest.hexdigest()
