from ._complex_parafac2.compute import complex_parafac2
from ._complex_parafac2.result import ComplexPARAFAC2Result
from ._ged_cfc.compute import ged_cfc
from ._ged_cfc.result import GEDResult
from ._horpca.compute import horpca
from ._horpca.result import HoRPCAResult
from ._parafac.compute import parafac
from ._parafac.result import PARAFACResult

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
