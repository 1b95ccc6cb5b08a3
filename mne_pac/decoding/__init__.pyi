from ._classifier import HoRPCAClassifier
from ._features import PACFeatures
from ._tensor import PARAFAC, HoRPCA
from ._wcfc import WCFC

__all__ = ["PARAFAC", "WCFC", "HoRPCA", "HoRPCAClassifier", "PACFeatures"]
