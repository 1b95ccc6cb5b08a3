from ._artifacts import plant_artifacts
from ._group import simulate_group
from ._hfo import simulate_hfo
from ._lagged_pair import simulate_lagged_pair
from ._one_channel import simulate_dynamic_pac, simulate_pac
from ._plant import plant_coupling

__all__ = [
    "plant_artifacts",
    "plant_coupling",
    "simulate_dynamic_pac",
    "simulate_group",
    "simulate_hfo",
    "simulate_lagged_pair",
    "simulate_pac",
]
