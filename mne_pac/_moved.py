"""Where the classes that earlier releases pickled live now.

A pickle names each class by its module. When a pickled class moves, list its old
module here, and importing that name gives the new module.
"""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "_results.complex_parafac2": "decomposition._complex_parafac2.result",
    "_results.connectivity": "_network.connectivity_result",
    "_results.contrast": "stats._contrast",
    "_results.dynamic": "_pursuit.result",
    "_results.ged": "decomposition._ged_cfc.result",
    "_results.hfo": "_hfo.result",
    "_results.hfo_scan": "_hfo.scan_result",
    "_results.horpca": "decomposition._horpca.result",
    "_results.network": "_network.network_result",
    "_results.pac": "_pac.result",
    "_results.parafac": "decomposition._parafac.result",
    "decoding._classifier": "decoding._horpca",
    "decoding._sparse": "decoding._horpca",
    "decoding._tensor": "decoding",
    "decoding._wcfc_rows": "decoding._wcfc.rows",
    # Not "decomposition": importing the next name would replace its function horpca.
    "decomposition._solvers": "decomposition._horpca",
    "decomposition._solvers.horpca": "decomposition._horpca.solver",
    "decomposition._solvers.wcfc": "decoding._wcfc.solver",
    "stats._null": "_inference.null",
}


class MovedModules(Loader):
    """An importer of the old names. Python asks it only for modules that are gone."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        """Claim the modules in the table."""
        package, _, old = name.partition(".")
        if package != __package__ or old not in _MOVED:
            return None
        return ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        """Put the new module in the placeholder's place."""
        new = _MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = import_module(f".{new}", __package__)
