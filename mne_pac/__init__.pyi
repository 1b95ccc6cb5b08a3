from . import decoding, decomposition, simulation, stats, viz
from ._erd import compute_erd
from ._hfo.compute import compute_hfo_coupling
from ._hfo.result import HFOCoupling
from ._hfo.scan import scan_hfo_coupling
from ._hfo.scan_result import HFOScan
from ._inputs.montage import apply_montage
from ._network.connectivity import pac_connectivity
from ._network.connectivity_result import PACConnectivity
from ._network.detect import detect_network
from ._network.network_result import PACNetwork
from ._network.tensor import pac_tensor
from ._pac.compute import compute_pac
from ._pac.delay import compute_pac_delay
from ._pac.erpac import compute_erpac
from ._pac.result import PAC
from ._pac.sliding import compute_sliding_pac
from ._pursuit.compute import compute_mp_dpac
from ._pursuit.result import DynamicPAC
from ._read import read_pac
from ._waveform.check import check_waveform
from .stats._grand_average import grand_average

__version__: str

__all__ = [
    "PAC",
    "DynamicPAC",
    "HFOCoupling",
    "HFOScan",
    "PACConnectivity",
    "PACNetwork",
    "apply_montage",
    "check_waveform",
    "compute_erd",
    "compute_erpac",
    "compute_hfo_coupling",
    "compute_mp_dpac",
    "compute_pac",
    "compute_pac_delay",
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
