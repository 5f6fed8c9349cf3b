"""Makes ".sqz" known to fsspec as a compression, now or when that is imported.

fsspec has no entry point for compressions, and to import it for everybody would take longer than
all the rest of `import squeeze`.
"""

import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

from ._file import SqueezeFile

_MODULE = "fsspec.compression"


def _register(module: ModuleType) -> None:
    module.register_compression("squeeze", SqueezeFile, "sqz", force=True)


class _Loader:
    """Stands in for the module's own loader until that has run."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)


class _Finder:
    """Lets the other finders find the module."""

    _is_asking = False

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name != _MODULE or self._is_asking:
            return None
        self._is_asking = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._is_asking = False
        if spec is not None:
            spec.loader = cast(Any, _Loader(spec.loader))
        return spec


def offer_to_fsspec() -> None:
    if _MODULE in sys.modules:
        _register(importlib.import_module(_MODULE))
    else:
        sys.meta_path.insert(0, cast(Any, _Finder()))
