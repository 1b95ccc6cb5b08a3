"""MP-dPAC tells coupling from an envelope that merely has a rhythm of its own."""

import mne
import numpy as np
import pytest

import mne_pac
from mne_pac._pursuit import run as pursuit_run
from mne_pac._pursuit.confirm import background_density
from mne_pac.simulation import simulate_pac
from mne_pac.simulation._noise import drifting_phase, power_law_noise

SFREQ = 250
NARROW = {"phase_band": (3, 12), "amp_band": (45, 75), "n_atoms": 10}


def events_of(data, **options):
    options = {"sfreq": SFREQ, "random_state": 0} | NARROW | options
    return mne_pac.compute_mp_dpac(data, **options).events


def rhythm_and_gamma(seconds, seed=0, linewidth=1, on=(0, np.inf)):
    """Give a 6 Hz wave, and noise with 60 Hz that the wave modulates while on."""
    rng, times = np.random.default_rng(seed), np.arange(seconds * SFREQ) / SFREQ
    slow = np.cos(drifting_phase(times.shape, SFREQ, 6, linewidth, rng))
    depth = 0.8 * ((times >= on[0]) & (times < on[1]))
    fast = (1 + depth * slow) / 2 * np.cos(2 * np.pi * 60 * times)
    return slow, fast + 0.3 * power_law_noise(times.shape, SFREQ, 1, rng)


@pytest.fixture
def candidates(monkeypatch):
    """Collect the pairs whose events beat the blocks, to show that a case is hard."""
    pairs, confirm = [], pursuit_run.confirm_events

    def spy(found, *rest):
        pairs.extend(found)
        return confirm(found, *rest)

    monkeypatch.setattr(pursuit_run, "confirm_events", spy)
    return pairs


def test_independent_recordings_are_coupled_only_within_themselves(candidates):
    raws = (simulate_pac(duration=20, sfreq=SFREQ, random_state=j)[0] for j in (8, 9))
    data = np.vstack([raw.get_data() for raw in raws])
    events = events_of(data, indices=([0, 1], [1, 1]))
    assert (0, 1) in candidates
    assert set(events.phase_channel) == {"1"}
    assert events.duration.sum() > 16


@pytest.mark.parametrize(("seconds", "linewidth"), [(4, 0), (12, 0), (12, 1)])
def test_modulation_without_a_slow_wave_is_no_event(candidates, seconds, linewidth):
    _, gamma = rhythm_and_gamma(seconds, linewidth=linewidth)
    assert events_of(gamma).empty
    assert candidates


def test_a_burst_of_coupling_to_an_ongoing_rhythm_is_found():
    (event,) = events_of(sum(rhythm_and_gamma(16, on=(7, 9.5)))).itertuples()
    assert event.onset == pytest.approx(7, abs=0.3)
    assert event.duration == pytest.approx(2.5, abs=0.5)


def test_bursts_that_recur_do_not_hide_one_another():
    modes = [(6, 60, onset, 1.5) for onset in (1, 5.5, 10.5, 15)]
    raw, truth = mne_pac.simulation.simulate_dynamic_pac(
        modes, duration=17, sfreq=SFREQ, random_state=0
    )
    onsets = np.sort(events_of(raw.get_data()).onset)
    assert onsets == pytest.approx(truth.onset.values, abs=0.25)


def test_shifts_join_the_spans_between_bad_ones():
    data = sum(rhythm_and_gamma(14))[np.newaxis]
    data[0, 7 * SFREQ] = np.nan
    raw = mne.io.RawArray(data, mne.create_info(1, SFREQ, "eeg"))
    raw.set_annotations(mne.Annotations([6.5], [1.2], "BAD_spike"))
    assert events_of(raw, sfreq=None).duration.sum() > 10  # and without a warning


@pytest.mark.parametrize(("seconds", "linewidth"), [(4, 1), (12, 0)])
def test_short_or_steady_rhythms_warn(seconds, linewidth):
    data = sum(rhythm_and_gamma(seconds, linewidth=linewidth))
    with pytest.warns(RuntimeWarning, match="independent rhythms"):
        assert len(events_of(data))


def test_the_background_ignores_a_rhythm():
    times = np.arange(40 * SFREQ) / SFREQ
    noise = np.random.default_rng(0).normal(size=(4, len(times)))
    data = noise + 3 * np.cos(2 * np.pi * 6 * times)
    assert background_density(data, SFREQ, 6) == pytest.approx(2 / SFREQ, rel=0.25)
