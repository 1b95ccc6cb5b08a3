"""Short names for the types that recur."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

RandomState = int | np.random.Generator | np.random.RandomState | None
Verbose = bool | str | int | None
