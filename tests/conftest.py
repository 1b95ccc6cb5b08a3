import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import mne
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")
mne.set_log_level("WARNING")
settings.register_profile(
    "quick",
    max_examples=10,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings."""
    folder = os.environ.get("MNE_PAC_TEST_DATA")
    if not folder:
        pytest.skip("MNE_PAC_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
