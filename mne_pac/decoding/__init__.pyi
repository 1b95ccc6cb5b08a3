from ._features import PACFeatures
from ._horpca import HoRPCA, HoRPCAClassifier
from ._parafac import PARAFAC
from ._wcfc.estimator import WCFC

__all__ = ["PARAFAC", "WCFC", "HoRPCA", "HoRPCAClassifier", "PACFeatures"]
