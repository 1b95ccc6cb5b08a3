from ._complex_parafac2.compute import complex_parafac2
from ._complex_parafac2.result import ComplexPARAFAC2Result
from ._coupled_sources.compute import coupled_sources
from ._coupled_sources.result import CoupledSourcesResult
from ._ged_cfc.compute import ged_cfc
from ._ged_cfc.result import GEDResult
from ._horpca.compute import horpca
from ._horpca.result import HoRPCAResult
from ._parafac.compute import parafac
from ._parafac.result import PARAFACResult

__all__ = [
    "ComplexPARAFAC2Result",
    "CoupledSourcesResult",
    "GEDResult",
    "HoRPCAResult",
    "PARAFACResult",
    "complex_parafac2",
    "coupled_sources",
    "ged_cfc",
    "horpca",
    "parafac",
]
