from ._classifier import HoRPCAClassifier
from ._features import PACFeatures
from ._tensor import PARAFAC, HoRPCA
from ._wcfc.estimator import WCFC

__all__ = ["PARAFAC", "WCFC", "HoRPCA", "HoRPCAClassifier", "PACFeatures"]
