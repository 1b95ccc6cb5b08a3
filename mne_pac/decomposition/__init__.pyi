from ._complex_parafac2 import complex_parafac2
from ._ged_cfc import ged_cfc
from ._horpca import horpca
from ._parafac import parafac
from ._result_types import ComplexPARAFAC2Result, GEDResult, HoRPCAResult, PARAFACResult

__all__ = [
    "ComplexPARAFAC2Result",
    "GEDResult",
    "HoRPCAResult",
    "PARAFACResult",
    "complex_parafac2",
    "ged_cfc",
    "horpca",
    "parafac",
]
