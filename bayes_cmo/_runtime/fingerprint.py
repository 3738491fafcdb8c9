"""A checksum of what a user's function does: its code, and all that is bound to it."""

import hashlib
import sys
import sysconfig
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

#: Bytecode differs between versions of Python, so only fingerprints of one can be compared.
SCHEME = sys.implementation.cache_tag or sys.implementation.name
_INSTALLED = tuple(sysconfig.get_paths()[name] for name in ("stdlib", "purelib", "platlib"))


def fingerprint(thing: Any) -> str:
    """It follows arguments, closures and globals through the user's code, and not a library's.

    Comments, line numbers and docstrings play no part. Nor does a file that the function reads.
    """
    return hashlib.sha256(repr(_parts(thing, {}, root=True)).encode()).hexdigest()[:20]


def _is_library(module: str | None) -> bool:
    found = sys.modules.get(module or "")
    if found is None or module == "__main__":
        return False
    own = found.__name__.partition(".")[0] == "bayes_cmo"
    return own or (getattr(found, "__file__", None) or _INSTALLED[0]).startswith(_INSTALLED)


def _names(code: CodeType) -> list[str]:
    inner = (name for own in code.co_consts if isinstance(own, CodeType) for name in _names(own))
    return list(dict.fromkeys([*code.co_names, *inner]))


def _parts(thing: Any, seen: dict[int, Any], *, root: bool = False) -> Any:
    """Plain values that stand for `thing`. `seen` has what is being described, to end any cycle."""
    if thing is None or isinstance(thing, str | bytes | int | float | complex):
        return thing
    if id(thing) in seen:
        return "again"
    of = partial(_parts, seen=seen | {id(thing): thing})
    if isinstance(thing, list | tuple):
        return [of(item) for item in thing]
    if isinstance(thing, set | frozenset):
        return sorted(repr(of(item)) for item in thing)
    if isinstance(thing, dict):
        return sorted(repr((of(name), of(item))) for name, item in thing.items())
    if isinstance(thing, partial):
        return _parts(thing.func, seen, root=root), of(thing.args), of(thing.keywords)
    if isinstance(thing, MethodType):
        return of(thing.__func__), of(thing.__self__)
    if isinstance(thing, staticmethod | classmethod | property):
        return of(thing.fget if isinstance(thing, property) else thing.__func__)
    if isinstance(thing, CodeType):
        return thing.co_code, thing.co_names, of(thing.co_consts)
    if isinstance(thing, ModuleType):
        return thing.__name__
    if isinstance(thing, FunctionType):
        return _function(thing, of, whole=root)
    if isinstance(thing, type):
        if _is_library(thing.__module__):
            return thing.__qualname__
        own = {n: v for n, v in vars(thing).items() if n == "__call__" or not n.startswith("_" * 2)}
        return of(own | {"_abc_impl": None}), of(thing.__bases__)
    if hasattr(thing, "__wrapped__"):
        return of(thing.__wrapped__)
    if not _is_library(type(thing).__module__):
        return of(type(thing)), of(thing.__getstate__())
    return _pickled(thing)


def _function(function: FunctionType, of: Any, *, whole: bool) -> Any:
    """A library's function is known by its name, and by what it was closed over."""
    code, cells = function.__code__, function.__closure__ or ()
    if _is_library(function.__module__) and not (whole and function.__name__ == "<lambda>"):
        made = "<locals>" in function.__qualname__
        return function.__qualname__, of([cell.cell_contents for cell in cells if made])
    names = _names(code)
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    bound = [cell.cell_contents for cell in cells]
    for module in [*used.values(), *bound]:
        if isinstance(module, ModuleType) and not _is_library(module.__name__):
            used |= {(module.__name__, n): vars(module)[n] for n in names if n in vars(module)}
    constants = ["" if one is function.__doc__ and one else one for one in code.co_consts]
    return of(
        [
            code.replace(co_consts=tuple(constants)),
            function.__defaults__,
            function.__kwdefaults__,
            bound,
            used,
        ]
    )


def _pickled(thing: Any) -> str:
    import joblib

    try:
        return joblib.hash(thing)
    except Exception:  # whatever cannot be pickled, such as an open file, is known by its kind
        return type(thing).__qualname__
