"""The network of coupling that a group has in common."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from .. import __version__
from .._checks import check_count, check_number, check_option, listing, logger, warn
from .._inference.null import ALPHA
from .._typing import Mask, RandomState, Verbose
from ..decomposition._horpca.compute import horpca
from ..decomposition._horpca.result import HoRPCAResult
from ..decomposition._horpca.solver import TOL
from ..decomposition._parafac.compute import parafac
from ..decomposition._parafac.result import PARAFACResult
from ..decomposition._parafac.solver import largest_rank
from .connectivity_result import PACConnectivity
from .edges import GroupTest, edge_table, judge_edges, neighbours, pick_peaks
from .network_result import PACNetwork
from .tensor import Group, as_group, as_tensor, by_subject

_BACKGROUND_RANK = 3  # components for the chance level and for widespread coupling
_MAX_RANK = 15


@mne.verbose
def detect_network(
    cons: Group,
    *,
    method: str = "horpca",
    n_edges: int | None = None,
    alpha: float | None = None,
    min_subjects: int = 1,
    radius: float | None = None,
    lam: float | None = None,
    rank: int | str | None = None,
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> PACNetwork:
    """Find the pairs of channels and bands in which a group's coupling peaks.

    Parameters
    ----------
    cons : list of PACConnectivity | dict | PACConnectivity
        A result of :func:`pac_connectivity` for each subject, as in
        :func:`pac_tensor`, or for a single recording.
    method : ``"horpca"`` | ``"parafac"`` | ``"average"``
        How a connection's strength is found. ``"average"`` is the mean over subjects.
        ``"horpca"`` first takes the sparse part of the subjects' tensor, which leaves
        out widespread coupling :footcite:`Munia2021`. ``"parafac"`` first fits a
        non-negative PARAFAC model to that tensor.
    n_edges : int | None
        Keep this many of the strongest peaks, significant or not. None keeps the peaks
        that pass the group test, which needs surrogates.
    alpha : float | None
        The family-wise error rate of that test, if ``n_edges`` is None. None is 0.05.
    min_subjects : int
        Test for coupling in at least so many subjects, so that fewer cannot make an
        edge. The p-values are then those of this test.
    radius : float | None
        The distance in metres within which sensors of one type are neighbours. None is
        0.05 for EEG and MEG, and gives other channels no neighbours.
    lam : float | None
        For ``"horpca"``, as in :func:`~mne_pac.decomposition.horpca`.
    rank : int | ``"diffit"`` | None
        For ``"parafac"``. None is ``"diffit"``, up to rank 15, unless ``n_edges`` is
        given: as a component holds one edge, it is then ``n_edges`` + 3.
    random_state : int | numpy.random.Generator | None
        The seed of PARAFAC's starts. The other methods draw nothing.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    network : PACNetwork
        ``network.edges`` is the table, and ``network.plot()`` draws it on a head.
        Edges that look like artefacts are kept, and marked as :ref:`suspect <suspect>`.

    Notes
    -----
    One pair of sources shows in a patch of sensors at each end, and in the neighbouring
    bands. So only peaks become edges: a connection is left out if a stronger one lies
    near it at both ends in the same band pair, or joins the same channels in another.
    Without channel positions, every connection counts as a peak.

    The group test combines the subjects' p-values by Fisher's method, and corrects
    over all connections by Holm's. It shows that some of these subjects have the
    coupling, not that most do: read the column ``min_subjects`` too. A single
    recording is judged by its own max-statistic test. See :ref:`networks`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_pac
    >>> subjects, truth = mne_pac.simulation.simulate_group(2, 1, random_state=0)
    >>> cons = [
    ...     mne_pac.pac_connectivity(epochs, {"theta": (4, 7)}, random_state=0)
    ...     for epochs in subjects
    ... ]
    >>> edges = mne_pac.detect_network(cons, method="average").edges
    >>> edges["amp_channel"].tolist() == truth["amp_channel"].tolist()
    True
    """
    _check_options(method, radius, lam, rank)
    subjects = by_subject(cons)
    members = list(subjects.values())
    alpha = _check_criterion(n_edges, alpha, members)
    _check_min_subjects(min_subjects, n_edges, len(members))
    group = as_group(subjects)
    tensor = as_tensor(group)
    if tensor.isnull().all():
        raise ValueError("Every value in cons is NaN. Check for flat channels.")
    info = tensor.attrs["info"]
    near = neighbours(info, radius)
    if members[0].unit == "SI units":
        warn(
            f"{members[0].method!r} is in each channel type's own unit, so one type "
            "will outweigh the others. Pick one type, or use a unit-free method."
        )

    test = GroupTest(members, group)
    pvalues, corrected = test.pvalues(min_subjects)
    decomposition, part = _decompose(tensor, method, n_edges, lam, rank, random_state)
    present = tensor.notnull().sum("subject")
    strength = part.where(tensor.notnull()).sum("subject") / present.where(present > 0)
    strength = strength.drop_attrs()
    counts = (part > 0).sum("subject") if method == "horpca" else test.n_significant
    n_subjects = test.n_significant if test.correction else np.asarray(counts)
    peaks = pick_peaks(strength.values, near, n_edges)
    if alpha is not None:
        passed = corrected <= alpha
        peaks = peaks[passed.take(peaks)]
        if method == "horpca":
            _warn_if_widespread(tensor, strength, passed)
    columns = {
        "n_subjects": pd.Series(n_subjects.take(peaks)).astype(
            "Int64" if np.isnan(n_subjects.take(peaks)).any() else int
        ),
        "pvalue": pvalues.take(peaks),
        "pvalue_corrected": corrected.take(peaks),
        **judge_edges(peaks, members, group, test, alpha or ALPHA),
    }
    network = PACNetwork(
        edges=edge_table(peaks, strength, columns),
        tensor=tensor,
        decomposition=decomposition,
        strength=strength.rename("strength"),
        subject_counts=strength.copy(data=counts).rename("n_subjects"),
        bands=dict(members[0].bands),
        info=info,
        settings={
            "method": method,
            "index": members[0].method,
            "unit": members[0].unit,
            "n_edges": n_edges,
            "alpha": alpha,
            "min_subjects": int(min_subjects),
            "correction": test.correction,
            "radius": radius,
            "version": __version__,
        },
    )
    logger.info("Edges: {edges}; suspect: {suspect}".format_map(network._summary()))
    return network


def _check_options(method: str, radius: float | None, lam: Any, rank: Any) -> None:
    check_option("method", method, ("horpca", "parafac", "average"))
    for name, value, owner in (("lam", lam, "horpca"), ("rank", rank, "parafac")):
        if value is not None and method != owner:
            raise ValueError(f"{name} only applies to method={owner!r}. Leave it out.")
    if radius is not None and not 0 <= check_number("radius", radius) < 1:
        raise ValueError(f"radius is in metres, from 0 to below 1, got {radius}.")


def _check_criterion(
    n_edges: int | None, alpha: float | None, cons: Sequence[PACConnectivity]
) -> float | None:
    """Give the level of the test, or None if the edges are counted off instead."""
    if n_edges is not None:
        check_count("n_edges", n_edges, 1)
        if alpha is not None:
            raise ValueError("Give n_edges or alpha, not both: each chooses the edges.")
        return None
    if any(con.null is None for con in cons):
        raise ValueError(
            "The group test needs surrogates for every subject. Give pac_connectivity "
            "n_surrogates, such as 200, or give n_edges to keep the strongest edges."
        )
    alpha = ALPHA if alpha is None else check_number("alpha", alpha, above=0, at_most=1)
    if len(cons) == 1:
        cons[0]._test().warn_if_impossible(alpha, "maxstat")
    return alpha


def _check_min_subjects(
    min_subjects: int, n_edges: int | None, n_subjects: int
) -> None:
    if check_count("min_subjects", min_subjects, 1) > n_subjects:
        raise ValueError(
            f"min_subjects={min_subjects}, but there are only {n_subjects} subject(s). "
            "Ask for fewer."
        )
    if min_subjects > 1 and n_edges is not None:
        raise ValueError(
            "Give n_edges or min_subjects, not both: each chooses the edges. With "
            "n_edges, read the column min_subjects instead."
        )


def _decompose(
    tensor: xr.DataArray,
    method: str,
    n_edges: int | None,
    lam: float | None,
    rank: int | str | None,
    random_state: RandomState,
) -> tuple[HoRPCAResult | PARAFACResult | None, Any]:
    """Give the decomposition, and the part of the tensor that holds the network."""
    if method == "horpca":
        # One subject's tensor converges slowly, and four digits place its edges.
        tol = TOL if tensor.sizes["subject"] > 1 else 1e-4
        split = horpca(tensor, lam=lam, tol=tol)
        return split, split.sparse
    if method == "average":
        return None, tensor
    if rank is None and n_edges is not None:
        rank = min(n_edges + _BACKGROUND_RANK, largest_rank(tensor.shape))
    rank = "diffit" if rank is None else rank
    max_rank = _MAX_RANK if rank == "diffit" else None
    model = parafac(tensor, rank, max_rank=max_rank, random_state=random_state)
    return model, model.to_tensor()


def _warn_if_widespread(
    tensor: xr.DataArray, sparse: xr.DataArray, passed: Mask
) -> None:
    """Warn where most entries are significant for what the low-rank part holds."""
    channels = ("phase_channel", "amp_channel")
    background = (2 * sparse * tensor.count("subject") < tensor.sum("subject")) & passed
    widespread = 2 * background.sum(channels) > sparse.count(channels)
    if names := tensor["band_pair"].values[widespread].tolist():
        warn(
            f"Most pairs of channels are coupled in {listing(names)}. HoRPCA leaves "
            "that out of the edges, but the test does not, so weak edges pass too. "
            "Give n_edges, use whiten=True in pac_connectivity, or use "
            "method='average' to keep the widespread coupling."
        )
