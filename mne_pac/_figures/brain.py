"""Intracranial contacts in a glass brain, whose outline comes from nilearn."""

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks import check_option, listing
from .._inputs.names import INTRACRANIAL_TYPES
from .._inputs.positions import sensor_positions
from .._typing import Positions, Real
from .sensors import Sensors

# nilearn's projection, the MNI axes that run right and up, and whether it is mirrored.
_VIEWS = {
    "top": ("z", [0, 1], 1),
    "back": ("y", [0, 2], 1),
    "right": ("x", [1, 2], 1),
    "left": ("x", [1, 2], -1),
}
_EXTENT = np.array([[-90, -126, -72], [90, 90, 100]])  # mm, around the MNI brain


def in_brain(info: mne.Info, picks: Positions, view: str) -> Sensors:
    """Project the contacts that have MNI positions, as seen from one side."""
    check_option("brain", view, [*_VIEWS, None])
    places, kinds = 1000 * _in_mni(info), np.array(info.get_channel_types())
    usable = np.isin(kinds, INTRACRANIAL_TYPES) & ~np.isnan(places).any(axis=1)
    if not len(picks := picks[usable[picks]]):
        raise ValueError(
            "A glass brain needs ECoG, sEEG or DBS channels with positions in MNI "
            "space, and there are none. Leave brain out, or set the channels' types "
            "and montage before the analysis."
        )
    names = [info["ch_names"][pick] for pick in picks]
    outside = ((places[picks] < _EXTENT[0]) | (places[picks] > _EXTENT[1])).any(axis=1)
    if outside.any():
        raise ValueError(
            f"The channels {listing(np.array(names)[outside].tolist())} lie outside "
            "the MNI brain. Give positions in MNI space, or leave brain out."
        )
    projection, axes, sign = _VIEWS[view]
    outline = [line * (sign, 1) for line in _outline(projection)]
    captions = []
    if projection != "x":
        top = max(line[:, 1].max() for line in outline)
        captions = [("Left", np.array([-55, 0.9 * top]))]
    xy = places[picks][:, axes] * (sign, 1)
    return Sensors("contacts", "brain", picks, names, xy, outline, captions)


def _in_mni(info: mne.Info) -> Real:
    """Undo the move to head coordinates that ``set_montage`` makes with landmarks."""
    places = sensor_positions(info)
    landmarks = {
        point["ident"]: point["r"]
        for point in info["dig"] or ()
        if point["kind"] == FIFF.FIFFV_POINT_CARDINAL
        and point["coord_frame"] == FIFF.FIFFV_COORD_HEAD
    }
    if len(landmarks) < 3:
        return places
    points = mne.coreg.get_mni_fiducials("fsaverage")
    to_head = mne.channels.compute_native_head_t(mne.channels.DigMontage(dig=points))[
        "trans"
    ]
    for point in points:
        expected = to_head[:3, :3] @ point["r"] + to_head[:3, 3]
        if np.linalg.norm(landmarks[point["ident"]] - expected) > 0.003:
            raise ValueError(
                "The positions are relative to this person's own head, and a glass "
                "brain needs them in MNI space. Set a montage in MNI coordinates "
                "before the analysis, or leave brain out."
            )
    return (places - to_head[:3, 3]) @ to_head[:3, :3]


def _outline(projection: str) -> list[Real]:
    """Read the lines off an empty glass brain, in millimetres."""
    from matplotlib.figure import Figure

    try:
        from nilearn.plotting import plot_glass_brain
    except ImportError as error:
        raise ImportError(
            "A glass brain needs nilearn. Install it with: pip install nilearn"
        ) from error
    figure = Figure()
    display = plot_glass_brain(
        None, display_mode=projection, figure=figure, annotate=False
    )
    ax = display.axes[projection].ax
    along = np.linspace(0, 1, 6)
    return [
        (patch.get_transform() - ax.transData).transform(curve(along))
        for patch in ax.patches
        for curve, _ in patch.get_path().iter_bezier()
        if curve.degree
    ]
