from .complex_parafac2 import ComplexPARAFAC2Result
from .connectivity import PACConnectivity
from .contrast import Contrast
from .dynamic import DynamicPAC
from .ged import GEDResult
from .hfo import HFOCoupling
from .hfo_scan import HFOScan
from .horpca import HoRPCAResult
from .network import PACNetwork
from .pac import PAC
from .parafac import PARAFACResult

__all__ = [
    "PAC",
    "ComplexPARAFAC2Result",
    "Contrast",
    "DynamicPAC",
    "GEDResult",
    "HFOCoupling",
    "HFOScan",
    "HoRPCAResult",
    "PACConnectivity",
    "PACNetwork",
    "PARAFACResult",
]
