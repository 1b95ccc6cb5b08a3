"""Opening saved results."""

from importlib import import_module
from typing import Any

from ._results.file import Path, read_result

# Each class is imported only when a file names it, as some are slow to import.
_RESULT_CLASSES = {
    "PAC": "mne_pac",
    "PACConnectivity": "mne_pac",
    "PACNetwork": "mne_pac",
    "DynamicPAC": "mne_pac",
    "HFOCoupling": "mne_pac",
    "HFOScan": "mne_pac",
    "ComplexPARAFAC2Result": "mne_pac.decomposition",
    "CoupledSourcesResult": "mne_pac.decomposition",
    "GEDResult": "mne_pac.decomposition",
    "HoRPCAResult": "mne_pac.decomposition",
    "PARAFACResult": "mne_pac.decomposition",
    "Contrast": "mne_pac.stats",
}


def read_pac(fname: Path) -> Any:
    """Read any result that this package saved.

    Parameters
    ----------
    fname : path-like
        A file written by a result's ``save`` method, in this or an earlier release.

    Returns
    -------
    result : object
        The result, of the class that saved it, such as :class:`PAC`.

    Examples
    --------
    >>> import tempfile, mne_pac
    >>> raw, _ = mne_pac.simulation.simulate_pac(random_state=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     mne_pac.compute_pac(raw, [6], [60], verbose=False).save(f"{folder}/pac.h5")
    ...     pac = mne_pac.read_pac(f"{folder}/pac.h5")
    >>> pac.phase_freqs
    array([6.])
    """
    return read_result(fname, _find_class)


def _find_class(name: str) -> type:
    return getattr(import_module(_RESULT_CLASSES[name]), name)
