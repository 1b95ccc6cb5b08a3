"""The classes that the decompositions return, under this package's name."""

from .._results.complex_parafac2 import ComplexPARAFAC2Result
from .._results.ged import GEDResult
from .._results.horpca import HoRPCAResult
from .._results.parafac import PARAFACResult

__all__ = ["ComplexPARAFAC2Result", "GEDResult", "HoRPCAResult", "PARAFACResult"]
