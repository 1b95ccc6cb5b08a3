"""Each epoch's coupling as features."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from .._checks import check_option
from .._coupling.grid import comodulogram_grid
from .._coupling.options import Options
from .._coupling.pipeline import estimate, lacking_cells, make_plan
from .._coupling.plan import Plan
from .._coupling.run import Estimates
from .._inputs.bands import Bands, Limits, check_cycles
from .._inputs.baseline import FIRST_TIME, baseline_span
from .._inputs.pairs import Indices, choose_pairs
from .._inputs.recording import Picks, Recording
from .._inputs.signals import warn_if_mains
from .._typing import Array, Real
from ._names import check_input_names, check_output
from ._signals import SignalTransformer

_CHANGES: dict[str, Callable[..., Array]] = {
    "percent": lambda value, reference: 100 * (value / reference - 1),
    "logratio": lambda value, reference: np.log10(value / reference),
    "difference": np.subtract,
}


class PACFeatures(SignalTransformer):
    """Compute each epoch's phase-amplitude coupling.

    The values are those of :func:`mne_pac.compute_pac` with ``average=None``. Nothing
    is learnt from the data: ``fit`` only plans the filters for the epochs' channels and
    times, and ``transform`` works without it.

    Parameters
    ----------
    phase_freqs, amp_freqs : array-like | dict | None
        Centre frequencies in Hz, such as ``[6, 10]``, or bands, such as ``[(4, 8)]`` or
        ``{"theta": (4, 8)}``. None is a grid that fits the data.
    sfreq, first_time : float | None
        For arrays: the sampling rate in Hz, and the first sample's time in seconds.
    method, mode : str
        The coupling index, and how phase and amplitude are extracted. See
        :func:`mne_pac.compute_pac`.
    picks : str | list | slice | None
        The channels, as in MNE. None is the good data channels.
    indices : None | "all" | tuple
        None couples each channel with itself, and ``"all"`` every ordered pair. In
        ``(seeds, targets)``, seeds give phase and targets give amplitude.
    tmin, tmax : float | None
        The window in seconds, cut after filtering. By default it is the whole epoch,
        or what follows the baseline.
    phase_width, amp_width : float | None
        The full widths of the pass bands, in Hz. None is automatic.
    baseline : tuple | None
        A period ``(start, stop)`` in seconds. Each value is then relative to the same
        epoch's value in that period. Shorter periods give higher values by chance, so
        make it as long as the window.
    baseline_mode : "percent" | "logratio" | "difference"
        The change from the baseline: in per cent, as the ratio's logarithm to base 10,
        or in the index's units. Single epochs' percentages have heavy tails, so the
        other two suit linear classifiers better.
    preferred_phase : bool
        Whether each value is followed by the cosine and sine of its preferred phase in
        the window, where 0 is the slow wave's peak.
    output : "flat" | "tensor"
        ``"flat"`` gives one row for each epoch, and leaves out the frequency pairs that
        are undefined. ``"tensor"`` gives ``(n_epochs, n_connections, n_phase_freqs,
        n_amp_freqs)`` with NaN for those; ``preferred_phase`` adds an axis of three.
    n_jobs : int | None
        The number of cores to use, as in joblib.

    Attributes
    ----------
    ch_names_ : list of str
        The picked channels.
    phase_freqs_, amp_freqs_ : ndarray
        The centre frequencies used, in Hz.

    Examples
    --------
    >>> from mne_pac.decoding import PACFeatures
    >>> from mne_pac.simulation import simulate_pac
    >>> epochs, _ = simulate_pac(6, 60, duration=2, n_epochs=10, random_state=0)
    >>> features = PACFeatures([6], [60, 120])
    >>> features.fit_transform(epochs).shape
    (10, 2)
    >>> features.get_feature_names_out().tolist()
    ['SIM_6Hz_60Hz', 'SIM_6Hz_120Hz']
    """

    def __init__(
        self,
        phase_freqs: ArrayLike | Bands | None = None,
        amp_freqs: ArrayLike | Bands | None = None,
        *,
        sfreq: float | None = None,
        first_time: float | None = None,
        method: str = "ndpac",
        mode: str = "hilbert",
        picks: Picks = None,
        indices: Indices = None,
        tmin: float | None = None,
        tmax: float | None = None,
        phase_width: float | None = None,
        amp_width: float | None = None,
        baseline: tuple[float | None, float | None] | None = None,
        baseline_mode: str = "percent",
        preferred_phase: bool = False,
        output: str = "flat",
        n_jobs: int | None = None,
    ) -> None:
        self.phase_freqs = phase_freqs
        self.amp_freqs = amp_freqs
        self.sfreq = sfreq
        self.first_time = first_time
        self.method = method
        self.mode = mode
        self.picks = picks
        self.indices = indices
        self.tmin = tmin
        self.tmax = tmax
        self.phase_width = phase_width
        self.amp_width = amp_width
        self.baseline = baseline
        self.baseline_mode = baseline_mode
        self.preferred_phase = preferred_phase
        self.output = output
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return True  # or a Pipeline that ends in this step would refuse to transform

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Plan the bands and windows for epochs like these.

        Parameters
        ----------
        X : Epochs | list of Epochs | array, shape (n_epochs, n_channels, n_times)
            The epochs. A 2-D array is one channel.
        y : None
            Not used.

        Returns
        -------
        self : PACFeatures
            The transformer.
        """
        self.__dict__.pop("_plans", None)  # a failed fit must leave no old plan
        options = self._options()
        recording = self._fit_signals(X)
        recording.read()  # so that NaN is refused here, as by any other estimator
        self._pairs = choose_pairs(self.indices, self._layout)
        # Planned for a single epoch, so that online use has nothing left to work out.
        plans = self._make_plans(replace(recording, n_epochs=1), options)
        grid, (seeds, targets) = plans[0].grid, self._pairs
        self.phase_freqs_, self.amp_freqs_ = grid.phase_freqs, grid.amp_freqs
        defined = (seeds != targets) | (not plans[0].index.antisymmetric)
        held = ~lacking_cells(recording, grid, self._pairs)
        self._defined = np.outer(defined, grid.valid).ravel() & held.ravel()
        warn_if_mains(recording, np.unique(targets), grid.amp_bands[grid.valid])
        self._plans = plans
        return self

    def transform(self, X: Any) -> Real:
        """Compute the features of each epoch.

        Parameters
        ----------
        X : Epochs | list of Epochs | array, shape (n_epochs, n_channels, n_times)
            The epochs; after ``fit``, with the fitted channels and times.

        Returns
        -------
        features : ndarray, shape (n_epochs, n_features)
            Or a tensor; see ``output``.
        """
        if not hasattr(self, "_plans"):
            return np.asarray(
                clone(self).set_output(transform="default").fit_transform(X)
            )
        check_output(self)
        recording = self._read_signals(X)
        task, *baseline = (self._estimate(recording, plan) for plan in self._plans)
        values = task.values
        if baseline:
            values = _CHANGES[self.baseline_mode](values, baseline[0].values)
        if self.preferred_phase:
            angles = task.preferred_phase
            values = np.concatenate([values, np.cos(angles), np.sin(angles)], axis=-1)
        if self.output == "flat":
            cells = values.reshape(len(values), len(self._defined), -1)
            return cells[:, self._defined].reshape(len(values), -1)
        cell_axes = (*self._plans[0].grid.valid.shape, *([3] * self.preferred_phase))
        return values.reshape(*values.shape[:2], *cell_axes)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the features, such as ``C3_10Hz_80Hz`` or ``Fz->Pz_6Hz_60Hz_cos``."""
        if not hasattr(self, "_plans"):
            raise NotFittedError(
                "The names come from the data's channels. Call fit first."
            )
        connections = [
            "->".join(self.ch_names_[end] for end in dict.fromkeys(pair))
            for pair in zip(*self._pairs, strict=True)
        ]
        grid = self._plans[0].grid
        phases = _band_names(grid.phase_freqs, grid.phase_bands)
        amps = _band_names(grid.amp_freqs, grid.amp_bands[0])
        cells = np.array(
            ["_".join(cell) for cell in product(connections, phases, amps)]
        )
        kept = cells[self._defined] if self.output == "flat" else cells
        parts = ("", "_cos", "_sin") if self.preferred_phase else ("",)
        names = [f"{cell}{part}" for cell in kept for part in parts]
        check_input_names(self, input_features)
        return np.array(names, dtype=object)

    def _options(self) -> Options:
        check_option("baseline_mode", self.baseline_mode, _CHANGES)
        check_option("preferred_phase", self.preferred_phase, (True, False))
        check_option("output", self.output, ("flat", "tensor"))
        if self.baseline is None and self.baseline_mode != "percent":
            raise ValueError(
                "baseline_mode has no effect without a baseline. Give one."
            )
        return Options(
            method=self.method,
            mode=self.mode,
            tmin=self.tmin,
            tmax=self.tmax,
            phase_width=self.phase_width,
            amp_width=self.amp_width,
            average=None,
        )

    def _make_plans(self, recording: Recording, options: Options) -> list[Plan]:
        """Plan the window and any baseline, on one grid that suits both."""
        limits = Limits.of(recording, options.tmin, options.tmax)
        if self.baseline is None:
            grid = comodulogram_grid(self.phase_freqs, self.amp_freqs, limits, options)
            return [make_plan(recording, grid, options)]
        start, stop = baseline_span(recording, self.baseline, FIRST_TIME)
        if options.tmin is None:
            if stop >= recording.window(None, options.tmax).stop - 1:
                raise ValueError("No window follows the baseline. Give tmin.")
            options = replace(options, tmin=recording.times[stop - 1])
        reference = replace(
            options, tmin=recording.times[start], tmax=recording.times[stop - 1]
        )
        windows = {"the window": options, "the baseline": reference}
        seconds = {
            name: Limits.of(recording, own.tmin, own.tmax).window
            for name, own in windows.items()
        }
        shorter = min(seconds, key=seconds.__getitem__)
        limits = replace(limits, window=seconds[shorter])
        if self.phase_freqs is None:
            limits = replace(limits, duration=seconds[shorter])
        grid = comodulogram_grid(self.phase_freqs, self.amp_freqs, limits, options)
        check_cycles(grid.phase_freqs.min(), 2, seconds[shorter], shorter)
        return [make_plan(recording, grid, own) for own in windows.values()]

    def _estimate(self, recording: Recording, plan: Plan) -> Estimates:
        if recording.n_epochs > 1:
            plan = replace(
                plan, layout=replace(plan.layout, n_epochs=recording.n_epochs)
            )
        return estimate(recording, plan, self._pairs, n_jobs=self.n_jobs)


def _band_names(centres: Array, bands: Array) -> list[str]:
    """Name bands by their centres, or by their edges where two share a centre."""
    names = [f"{centre:g}Hz" for centre in centres]
    if len(set(names)) == len(names):
        return names
    return [f"{low:g}-{high:g}Hz" for low, high in bands]
