"""Slow waves with spindles in a real night, by sleep stage.

It needs MNE_PAC_TEST_DATA, and ``peer`` needs YASA.
"""

import mne
import numpy as np
from helpers import data_folder, main
from scipy import stats

from mne_pac import compute_pac

SLOW, SIGMA = (0.5, 1.5), (11, 16)


def night():
    """Read one EEG channel, with its authors' sleep stages as annotations."""
    return mne.io.read_raw(data_folder() / "sleep" / "sleep_raw.fif", preload=True)


def coupling(raw, sigma=SIGMA, **options):
    """Give the row of the table for slow waves with spindles."""
    pac = compute_pac(raw, [SLOW], [sigma], n_surrogates=1000, **options)
    columns = ["strength", "preferred_phase", "zscore", "pvalue"]
    return {"s": pac.settings["seconds"], **pac.get_peak()[columns]}


def stages():
    """Measure the coupling in each stage."""
    raw = night()
    return [
        {"method": method, "stage": stage} | coupling(raw, during=stage, method=method)
        for method in ("ndpac", "dar")
        for stage in ("N3", "N2", "N1", "REM")
    ]


def against_bad():
    """Compare ``during`` with marking all other time BAD, also after cropping."""
    rows = []
    for start, date in ((0, None), (1000.5, None), (1000.5, 1e9)):
        raw = night().set_meas_date(date).crop(start)
        marked = raw.copy()
        marked.annotations.rename(
            dict.fromkeys(set(raw.annotations.description) - {"N3"}, "BAD")
        )
        for name, own, during in (("during", raw, "N3"), ("BAD", marked, None)):
            facts = {"cropped at": start, "dated": bool(date), "chosen by": name}
            rows.append(facts | coupling(own, during=during))
    return rows


def peer():
    """Compare the preferred phase with that of YASA's detected slow waves."""
    import yasa

    raw, rows = night(), []
    codes = {"Wake": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 4}
    marks = raw.annotations
    latest = np.searchsorted(marks.onset, raw.times + 1e-3, side="right") - 1
    hypnogram = np.array([codes[name] for name in marks.description])[latest]
    waves = yasa.sw_detect(raw, hypno=hypnogram, freq_sw=SLOW, coupling=True).summary()
    for stage in ("N3", "N2"):
        found = waves[waves.Stage == codes[stage]].dropna()
        phases = found.PhaseAtSigmaPeak
        draws = np.random.default_rng(0).choice(phases, (1000, len(phases)))
        mean, means = (stats.circmean(x, np.pi, -np.pi, -1) for x in (phases, draws))
        around = raw.copy().set_annotations(
            mne.Annotations(found.NegPeak - 1, 2, stage)
        )
        rows.append({"stage": stage, "slow waves": len(phases), "YASA": mean})
        rows[-1]["its error"] = stats.circstd(means)
        for name, own in {"around those waves": around, "whole stage": raw}.items():
            rows[-1][name] = coupling(own, (12, 16), during=stage)["preferred_phase"]
    return rows


if __name__ == "__main__":
    main([stages, against_bad, peer])
