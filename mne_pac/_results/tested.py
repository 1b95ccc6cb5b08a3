"""What results with a surrogate test have in common."""

from typing import Any

import mne
from scipy import sparse

from .._checks import warn
from .._coupling.plan import INDICES
from .._inference.null import ALPHA, NullTest
from .._typing import Array, Mask, Real
from .base import Result

_SI_UNITS = {"mag": "T", "grad": "T/m", "csd": "V/m²", "hbo": "M", "hbr": "M"}
_SI_UNITS |= {"ref_meg": "T", "temperature": "°C", "gsr": "S"}
_SI_UNITS |= dict.fromkeys(("misc", "fnirs_od", "eyegaze", "pupil", "dipole"), "a.u.")


class TestedCoupling(Result):
    """Values of one index, perhaps tested against surrogates."""

    info: mne.Info
    settings: dict[str, Any]
    null: NullTest | None

    def _values(self) -> Real:
        """Give the values in the shape of the test."""
        raise NotImplementedError

    def _shown(self, cells: Array) -> Array:
        """Copy an array in the shape of the test into the shape that users see."""
        return cells.copy()

    def _adjacency(self) -> sparse.csr_array:
        """Link the cells that are neighbours in a cluster."""
        raise NotImplementedError

    @property
    def unit(self) -> str:
        """The unit of the values; empty for most indices."""
        method = self.settings["method"]
        if self.settings.get("baseline") is not None:
            return "%"
        if method not in INDICES or not INDICES[method].in_signal_units:
            return "bits" if method == "gcpac" else ""
        units = {_SI_UNITS.get(kind, "V") for kind in self.info.get_channel_types()}
        if self.settings.get("whiten"):
            return "a.u."
        return units.pop() if len(units) == 1 else "SI units"

    @property
    def pvalues(self) -> Real | None:
        """The uncorrected p-values, or None without surrogates."""
        return None if self.null is None else self._shown(self.null.pvalues)

    @property
    def zscores(self) -> Real | None:
        """The values in standard deviations above their surrogates' mean, or None."""
        if self.null is None:
            return None
        return self._shown(self.null.zscores(self._values()))

    @property
    def surrogate_mean(self) -> Real | None:
        """The mean of each value's surrogates, or None."""
        return None if self.null is None else self._shown(self.null.mean)

    @property
    def surrogate_std(self) -> Real | None:
        """The standard deviation of each value's surrogates, or None."""
        return None if self.null is None else self._shown(self.null.std)

    def corrected_pvalues(self, correction: str | None = "maxstat") -> Real:
        """Correct the p-values for all the tests in this result.

        Parameters
        ----------
        correction : str | None
            ``"maxstat"``, ``"cluster"``, ``"fdr"``, ``"fdr_by"``, ``"holm"``,
            ``"bonferroni"``, or None for none. See :ref:`corrections`.

        Returns
        -------
        pvalues : ndarray
            Shaped like ``pvalues``, and NaN where they are.
        """
        return self._shown(self._test().corrected(correction, self._adjacency))

    def significant(
        self, alpha: float = 0.05, correction: str | None = "maxstat"
    ) -> Mask:
        """Mark the values that exceed chance.

        Parameters
        ----------
        alpha : float
            The error rate.
        correction : str | None
            As in :meth:`corrected_pvalues`.

        Returns
        -------
        mask : ndarray of bool
            Shaped like ``pvalues``; False where they are NaN.
        """
        passed = self._test().significant(alpha, correction, self._adjacency)
        per_epoch = self.settings["average"] is None
        if per_epoch and self.settings["surrogate"] == "epochs" and not passed.any():
            warn(
                f"Each epoch has only {self.settings['n_epochs']} partners, itself "
                "among them, so it can hardly pass. Pool the epochs, or use "
                "surrogate='blocks', which lets an evoked response pass too."
            )
        return self._shown(passed)

    def _test(self) -> NullTest:
        if self.null is None:
            raise ValueError(
                "This result has no surrogate test. Compute it with n_surrogates, such "
                "as n_surrogates=200."
            )
        return self.null

    def _test_columns(self, correction: str | None) -> dict[str, Array]:
        """List the flat columns that a test adds to a table."""
        if self.null is None:
            return {}
        corrected = self.null.corrected(correction, self._adjacency)
        self.null.warn_if_impossible(ALPHA, correction)
        return {
            "zscore": self.null.zscores(self._values()).ravel(),
            "pvalue": self.null.pvalues.ravel(),
            "pvalue_corrected": corrected.ravel(),
        }

    def _provenance(self) -> dict[str, str]:
        """Summarise the data and the test."""
        settings, facts = self.settings, {}
        if settings.get("seconds") is not None:
            facts["data"] = f"{settings['seconds']:.4g} s"
            if settings["n_epochs"]:
                facts["data"] += f" in {settings['n_epochs']} epochs"
        facts["surrogates"] = "none"
        if self.null is not None:
            facts["surrogates"] = f"{self.null.n_surrogates} ({settings['surrogate']})"
        return facts
