from ._coupled_sources import CoupledSources
from ._features import PACFeatures
from ._horpca import HoRPCA, HoRPCAClassifier
from ._parafac import PARAFAC
from ._wcfc.estimator import WCFC

__all__ = [
    "PARAFAC",
    "WCFC",
    "CoupledSources",
    "HoRPCA",
    "HoRPCAClassifier",
    "PACFeatures",
]
