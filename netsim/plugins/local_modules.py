"""The user's own modules that a strategy needs: finding them, and making them importable on any worker.

They count among a run's inputs, so that a run does not resume once one of them has been edited.
"""

import ast
import functools
import importlib.abc
import importlib.util
import inspect
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

OWN_PACKAGES = ("netsim", "analysis", "routing", "orbits")


class LocalModule(NamedTuple):
    """A module and its source. A package with no ``__init__.py`` has no ``file``."""

    name: str
    file: str | None
    source: bytes
    is_package: bool


@functools.cache
def _installed_folders() -> list[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return [*map(Path, folders), *(Path(__file__).parents[2] / package for package in OWN_PACKAGES)]


def is_installed(file: str) -> bool:
    """Tell whether a file belongs to Python, to an installed package or to netsim, and so is not the user's own."""
    return file.startswith("<frozen") or any(Path(file).is_relative_to(folder) for folder in _installed_folders())


def _spec(name: str, folders: list[str], loaded_first: bool) -> ModuleSpec | None:
    """Find a module without running it."""
    loaded = sys.modules.get(name) if loaded_first else None
    file = getattr(loaded, "__file__", None)
    if isinstance(file, str):
        return importlib.util.spec_from_file_location(name, file)
    package, _, last = name.rpartition(".")
    if not package:
        return None if name in sys.builtin_module_names else PathFinder.find_spec(name, [*folders, *sys.path])
    parent = _spec(package, folders, loaded_first)
    if parent is None or not parent.submodule_search_locations:
        return None
    return PathFinder.find_spec(last, list(parent.submodule_search_locations))


def _local(name: str, folders: list[str], loaded_first: bool) -> LocalModule | None:
    spec = None if name.partition(".")[0] in OWN_PACKAGES else _spec(name, folders, loaded_first)
    if spec is None:
        return None
    places = spec.submodule_search_locations
    if spec.origin is None:
        return LocalModule(name, None, b"", True) if places and not any(map(is_installed, places)) else None
    file = Path(spec.origin).absolute()
    if is_installed(str(file)) or file.suffix != ".py" or not file.is_file():
        return None
    return LocalModule(name, str(file), file.read_bytes(), places is not None)


def _imported_names(module: LocalModule) -> Iterator[str]:
    """Yield every name that a module imports, also within its functions. Not all are names of modules."""
    try:
        tree = ast.parse(module.source)
    except (SyntaxError, ValueError):  # The error is reported if the module is ever imported.
        return
    package = module.name if module.is_package else module.name.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            yield from (str(given.value) for given in node.args[:1] if isinstance(given, ast.Constant))


def _with_imports(names: Iterable[str], folders: list[str], loaded_first: bool = True) -> list[LocalModule]:
    found: dict[str, LocalModule | None] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name and name not in found:
            found[name] = module = _local(name, folders, loaded_first)
            if module:
                waiting += [name.rpartition(".")[0], *_imported_names(module)]
    return sorted(filter(None, found.values()))


def _home_modules(function: Callable[..., Any]) -> list[str]:
    """Return a function's module.

    A function from a notebook has no file, so the modules that it refers to are added.
    """
    while isinstance(function, functools.partial):
        function = function.func
    home = getattr(function, "__module__", None) or ""
    if getattr(sys.modules.get(home), "__file__", None):
        return [home]
    kind = function if isinstance(function, type) else type(function)
    parts = [function, *vars(kind).values()]  # A class has no globals, but its methods do.
    seen = [value for part in parts for value in getattr(part, "__globals__", {}).values()]
    return sorted({module.__name__ for module in map(inspect.getmodule, seen) if module})


class _SentSources(importlib.abc.Loader):
    """Imports the modules that `importable` offers from their sources, as a worker may not have the files."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        module = next((module for module in _OFFERED.get() if module.name == name), None)
        if module is None:
            return None
        spec = ModuleSpec(name, self, origin=module.file, loader_state=module, is_package=module.is_package)
        spec.has_location = module.file is not None
        return spec

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sent = module.__spec__.loader_state
        exec(compile(sent.source, sent.file or sent.name, "exec"), module.__dict__)


_FINDER = _SentSources()
_OFFERED: ContextVar[Sequence[LocalModule]] = ContextVar("offered", default=())
_LAST_SEEN: dict[str, LocalModule] = {}


@contextmanager
def importable(modules: Sequence[LocalModule]) -> Iterator[None]:
    """Let some modules be imported within the block, and in this thread alone."""
    if modules and _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    before = _OFFERED.set(modules)
    try:
        yield
    finally:
        _OFFERED.reset(before)


def _is_outdated(module: LocalModule) -> bool:
    loaded_from = getattr(sys.modules.get(module.name), "__file__", None)
    is_another = loaded_from and module.file and Path(loaded_from).resolve() != Path(module.file).resolve()
    return bool(is_another) or _LAST_SEEN.get(module.name, module) != module


def forget_other_versions(modules: Sequence[LocalModule]) -> None:
    """Make some modules be imported again, if this process has seen a different version of any of them."""
    modules = [module for module in modules if module.name != "__main__"]
    if any(map(_is_outdated, modules)):
        for module in modules:
            if not is_installed(getattr(sys.modules.get(module.name), "__file__", None) or ""):
                sys.modules.pop(module.name, None)
    _LAST_SEEN.update({module.name: module for module in modules})


def modules_on_disk(name: str, folders: list[str]) -> list[LocalModule]:
    """Return a module of the user's and those that it imports, as the folders have them now."""
    return _with_imports([name], folders, loaded_first=False)


def local_modules(functions: Iterable[Callable[..., Any]], names: list[str], folders: list[str]) -> list[LocalModule]:
    """Return the user's modules that some functions need, with those of some ``names``.

    Those that are loaded already travel to workers as they are now, with any values that the user has changed.
    """
    modules = _with_imports([*names, *(name for function in functions for name in _home_modules(function))], folders)
    for module in modules:
        if module.file and module.name in sys.modules:
            cloudpickle.register_pickle_by_value(sys.modules[module.name])
    return modules
