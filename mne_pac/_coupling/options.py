"""The options that all estimates share, checked once."""

from dataclasses import dataclass

from .._analytic.front_ends import FRONT_ENDS
from .._checks import check_count, check_number, check_option
from .._typing import RandomState
from .plan import INDICES


@dataclass(frozen=True, kw_only=True)
class Options:
    """How coupling is measured and tested; see :func:`mne_pac.compute_pac`."""

    method: str = "ndpac"
    mode: str = "hilbert"
    tmin: float | None = None
    tmax: float | None = None
    phase_width: float | None = None
    amp_width: float | None = None
    average: str | None = "pool"
    n_surrogates: int = 0
    surrogate: str = "auto"
    random_state: RandomState = None

    def __post_init__(self) -> None:
        check_option("method", self.method, INDICES)
        check_option("mode", self.mode, FRONT_ENDS)
        check_option("average", self.average, ("pool", "mean", None))
        check_option("surrogate", self.surrogate, ("auto", "shift", "epochs", "blocks"))
        check_count("n_surrogates", self.n_surrogates)
        for name in ("phase_width", "amp_width"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), above=0)
        if self.surrogate != "auto" and not self.n_surrogates:
            raise ValueError(
                f"surrogate={self.surrogate!r} has no effect with n_surrogates=0. Ask "
                "for surrogates, such as n_surrogates=200."
            )
        if self.bispectral and (self.mode != "hilbert" or self.amp_width is not None):
            raise ValueError(
                f"method={self.method!r} takes Fourier coefficients of segments, so it "
                "has no use for mode or amp_width. Leave them out; phase_width sets "
                "the resolution of both frequencies."
            )
        if self.modelled and self.mode == "rihaczek":
            raise ValueError(
                "method='dar' is driven by the slow wave's size as well as its phase, "
                "and mode='rihaczek' gives only the phase. Use another mode."
            )

    @property
    def modelled(self) -> bool:
        """Whether the index fits a model in place of filtering the fast band."""
        return INDICES[self.method].source == "model"

    @property
    def bispectral(self) -> bool:
        """Whether the index takes Fourier coefficients in place of a front end."""
        return INDICES[self.method].source == "bispectrum"
