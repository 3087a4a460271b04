"""A digest of all that Numba compiles into a kernel, as the key of its cache on disk.

Numba notices a change only in the file of the cached function. It freezes the values of global names, wherever they
were defined, and compiles the functions that they name.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType

import numpy as np

_CONSTANTS = (bool, int, float, complex, str, np.generic)


def kernel_digest(package: str) -> int:
    """Return 60 bits that depend on a package's files, and on the constants and compiled functions that it imports."""
    digest = hashlib.sha256()
    for path in sorted(Path(sys.modules[package].__path__[0]).glob("*.py")):
        digest.update(path.read_bytes())
        module = sys.modules.get(f"{package}.{path.stem}")
        for name, value in sorted(vars(module).items()) if module else ():
            if not name.startswith("__"):
                digest.update("".join(_described(name, value, package, set())).encode())
    return int(digest.hexdigest()[:15], 16)


def _described(name: str, value: object, package: str, seen: set[FunctionType]) -> Iterator[str]:
    """Yield text that changes with a global value, if compiled code can use it and the package's files lack it."""
    function = getattr(value, "py_func", None)
    if isinstance(value, _CONSTANTS):
        yield f"{name} = {type(value).__name__} {value.item() if isinstance(value, np.generic) else value!r}"
    elif isinstance(value, np.ndarray):
        yield f"{name} = {value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, tuple):
        for item in value:
            yield from _described(name, item, package, seen)
    elif isinstance(function, FunctionType) and not function.__module__.startswith(package) and function not in seen:
        seen.add(function)
        yield f"{name} = {inspect.getsource(function)}"
        used = {each: function.__globals__.get(each) for each in _names(function.__code__)}
        for inner, item in sorted((used | dict(inspect.getclosurevars(function).nonlocals)).items()):
            yield from _described(inner, item, package, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
