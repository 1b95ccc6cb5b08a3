from ._compare import Contrast, compare
from ._correlate import correlate
from ._equalize import equalize_epochs

__all__ = ["Contrast", "compare", "correlate", "equalize_epochs"]
