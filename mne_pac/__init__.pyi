from . import decoding, decomposition, simulation, stats, viz
from ._analysis.check_waveform import check_waveform
from ._analysis.compute_erd import compute_erd
from ._analysis.compute_erpac import compute_erpac
from ._analysis.compute_hfo_coupling import compute_hfo_coupling
from ._analysis.compute_mp_dpac import compute_mp_dpac
from ._analysis.compute_pac import compute_pac
from ._analysis.compute_sliding_pac import compute_sliding_pac
from ._analysis.detect_network import detect_network
from ._analysis.pac_connectivity import pac_connectivity
from ._analysis.pac_tensor import pac_tensor
from ._analysis.read_pac import read_pac
from ._analysis.scan_hfo_coupling import scan_hfo_coupling
from ._results.connectivity import PACConnectivity
from ._results.dynamic import DynamicPAC
from ._results.hfo import HFOCoupling
from ._results.hfo_scan import HFOScan
from ._results.network import PACNetwork
from ._results.pac import PAC
from .stats._grand_average import grand_average

__version__: str

__all__ = [
    "PAC",
    "DynamicPAC",
    "HFOCoupling",
    "HFOScan",
    "PACConnectivity",
    "PACNetwork",
    "check_waveform",
    "compute_erd",
    "compute_erpac",
    "compute_hfo_coupling",
    "compute_mp_dpac",
    "compute_pac",
    "compute_sliding_pac",
    "decoding",
    "decomposition",
    "detect_network",
    "grand_average",
    "pac_connectivity",
    "pac_tensor",
    "read_pac",
    "scan_hfo_coupling",
    "simulation",
    "stats",
    "viz",
]
