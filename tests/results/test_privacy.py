"""Nothing that is saved or pickled tells who was recorded, by whom, or when."""

import datetime
import pickle

import mne
import numpy as np
import pytest
import seeded_cases

import mne_pac
from mne_pac._inputs.privacy import essential_info

WORDS = ("Zyxwv", "Qponm", "HOSP-77", "Lkjih", "Study-Gfed", "Ward-Cba", "SN-4711")
BIRTHDAY = datetime.date(1971, 3, 9)
DATE = datetime.datetime(2019, 5, 6, tzinfo=datetime.UTC)


def personal(inst):
    inst.info["subject_info"] = {
        **dict(zip(("first_name", "last_name", "his_id"), WORDS, strict=False)),
        "birthday": BIRTHDAY,
    }
    inst.info.update(experimenter=WORDS[3], proj_name=WORDS[4], description=WORDS[5])
    inst.info.update(device_info={"type": "EEG", "serial": WORDS[6]}, temp=WORDS[0])
    inst.info.set_meas_date(DATE)
    return inst


def leaks(data):
    birthday = (BIRTHDAY.isoformat().encode(), BIRTHDAY.__reduce__()[1][0] + b"\x94")
    return [word for word in (*map(str.encode, WORDS), *birthday) if word in data]


@pytest.fixture(scope="module")
def made():
    raw, epochs = seeded_cases.raw, seeded_cases.epochs
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(seeded_cases, "raw", lambda: personal(raw()))
        patch.setattr(seeded_cases, "epochs", lambda *a, **k: personal(epochs(*a, **k)))
        seeded_cases.cons.cache_clear()
        cons, spectrum = seeded_cases.cons(), seeded_cases.epochs().compute_psd
        info = seeded_cases.raw().info
        arrays = mne_pac.pac_tensor(cons).assign_attrs(info=info)
        items = seeded_cases.results() | {
            "tensor": mne_pac.pac_tensor(cons),
            "grand average": mne_pac.grand_average(cons),
            "given info": mne_pac.stats.correlate(cons, range(12), info=info),
            "own tensor": mne_pac.stats.correlate(arrays, range(12)),
            "sliding": mne_pac.compute_sliding_pac(
                seeded_cases.epochs(), [6], [60], window=0.5, average=None
            ),
            "spectrum": mne_pac.decomposition.complex_parafac2(
                spectrum("welch", fmin=1, fmax=10, output="complex", average=False),
                2,
                n_starts=1,
                random_state=0,
            ),
        }
        for name, (model, X) in seeded_cases.estimators().items():
            items[f"fitted {name}"] = model.fit(X, seeded_cases.LABELS)
    seeded_cases.cons.cache_clear()
    return items


def test_the_search_finds_what_an_info_holds():
    info = personal(seeded_cases.raw()).info
    assert len(leaks(pickle.dumps(info))) == len(WORDS) + 1


def test_no_pickle_holds_personal_details(made):
    assert not {k: v for k, item in made.items() if (v := leaks(pickle.dumps(item)))}


def test_no_file_holds_personal_details(made, tmp_path):
    for name, item in made.items():
        if hasattr(item, "save"):
            item.save(tmp_path / f"{name}.h5")
            assert not leaks((tmp_path / f"{name}.h5").read_bytes()), name


def test_only_annotations_keep_the_date(made):
    infos = {name: getattr(item, "info", None) for name, item in made.items()}
    dated = {name for name, info in infos.items() if info and info["meas_date"]}
    assert dated == {"HFOCoupling"}
    assert made["HFOCoupling"].annotations.orig_time == DATE


def test_what_a_result_needs_is_kept_and_the_recording_is_unchanged():
    raw = personal(seeded_cases.raw()).filter(1, 100).set_eeg_reference(projection=True)
    raw.info.update(bads=["C4"], line_freq=50)
    info = essential_info(raw.info)
    for key in ("ch_names", "bads", "sfreq", "highpass", "lowpass", "line_freq", "dig"):
        assert info[key] == raw.info[key]
    np.testing.assert_equal(info["chs"], raw.info["chs"])
    assert len(mne.pick_info(info, [0, 1])["projs"]) == 1
    assert raw.info["subject_info"]["first_name"] == WORDS[0]
