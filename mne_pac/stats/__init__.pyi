from ._compare import compare
from ._contrast import Contrast
from ._correlate import correlate
from ._equalize import equalize_epochs

__all__ = ["Contrast", "compare", "correlate", "equalize_epochs"]
