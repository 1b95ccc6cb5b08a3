"""The methods paragraph of a study's page, with its references."""

from argparse import Namespace
from importlib.metadata import version

from .. import __version__
from .._figures.style import index_label
from .findings import Findings
from .sentences import count, extent, series

_REFERENCES = {
    "Appelhoff et al., 2019": "MNE-BIDS: organizing electrophysiological data into the "
    "BIDS format and facilitating their analysis. Journal of Open Source Software 4, "
    "1896.",
    "Benjamini and Heller, 2008": "Screening for partial conjunction hypotheses. "
    "Biometrics 64, 1215–1222.",
    "Canolty et al., 2006": "High gamma power is phase-locked to theta oscillations in "
    "human neocortex. Science 313, 1626–1628.",
    "Dupré la Tour et al., 2017": "Non-linear auto-regressive models for "
    "cross-frequency coupling in neural time series. PLoS Computational Biology 13, "
    "e1005893.",
    "Gramfort et al., 2013": "MEG and EEG data analysis with MNE-Python. Frontiers in "
    "Neuroscience 7, 267.",
    "Ince et al., 2017": "A statistical framework for neuroimaging data analysis based "
    "on mutual information estimated via a Gaussian copula. Human Brain Mapping 38, "
    "1541–1573.",
    "Munia and Aviyente, 2021": "Multivariate analysis of bivariate phase-amplitude "
    "coupling in EEG data using tensor robust PCA. IEEE Transactions on Neural Systems "
    "and Rehabilitation Engineering 29, 1268–1279.",
    "Nichols and Holmes, 2002": "Nonparametric permutation tests for functional "
    "neuroimaging: a primer with examples. Human Brain Mapping 15, 1–25.",
    "Özkurt, 2012": "Statistically reliable and fast direct estimation of "
    "phase-amplitude cross-frequency coupling. IEEE Transactions on Biomedical "
    "Engineering 59, 1943–1950.",
    "Özkurt and Schnitzler, 2011": "A critical note on the definition of "
    "phase-amplitude cross-frequency coupling. Journal of Neuroscience Methods 201, "
    "438–443.",
    "Penny et al., 2008": "Testing for nested oscillation. Journal of Neuroscience "
    "Methods 174, 50–61.",
    "Tort et al., 2010": "Measuring phase-amplitude coupling between neuronal "
    "oscillations of different frequencies. Journal of Neurophysiology 104, 1195–1210.",
}
_INDICES = {
    "ndpac": "normalised direct PAC (Özkurt, 2012)",
    "mvl": "the mean vector length (Canolty et al., 2006)",
    "dmvl": "the direct mean vector length (Özkurt and Schnitzler, 2011)",
    "tort": "the modulation index (Tort et al., 2010)",
    "plv": "the phase-locking value (Penny et al., 2008)",
    "glm": "a general linear model (Penny et al., 2008)",
    "gcpac": "Gaussian-copula mutual information (Ince et al., 2017)",
    "dar": "driven autoregressive models (Dupré la Tour et al., 2017)",
}
_FRONT_ENDS = {
    "hilbert": "band-pass filtering and the Hilbert transform",
    "morlet": "Morlet wavelets",
    "rihaczek": "the reduced-interference Rihaczek distribution",
}
_SURROGATES = {
    "shift": "shifting the amplitude in time",
    "epochs": "pairing the phase of each epoch with the amplitude of another",
    "blocks": "shuffling blocks of time",
}
_REFERENCING = {
    "average": "re-referenced to the average of the good channels",
    "bipolar": "re-referenced to bipolar pairs of consecutive contacts",
    "csd": "transformed to current source density",
}
_STRENGTHS = {
    "horpca": "the sparse part of a higher-order robust PCA of the subjects' values "
    "(Munia and Aviyente, 2021)",
    "parafac": "a non-negative PARAFAC model of the subjects' values (Munia and "
    "Aviyente, 2021)",
    "average": "the mean of the subjects' values",
}


def methods(findings: Findings, options: Namespace) -> list[str]:
    """Write the paragraph, followed by one for each work that it cites."""
    parts = (_data, _coupling, _network, _contrast)
    text = " ".join(line for part in parts for line in part(findings, options))
    cited = [f"{key}. {work}" for key, work in _REFERENCES.items() if key in text]
    return [text, *cited]


def _data(findings: Findings, options: Namespace) -> list[str]:
    jobs, cons = findings.cons, findings.cons.values()
    runs = {run for job in jobs for run in job.runs}
    tools = [f"MNE-Python {version('mne')} (Gramfort et al., 2013)"]
    if any(run.in_bids_root for run in runs):
        tools.append(f"MNE-BIDS {version('mne-bids')} (Appelhoff et al., 2019)")
    tools += [f"NumPy {version('numpy')}", f"SciPy {version('scipy')}"]
    lines = [
        "Phase-amplitude coupling (PAC) was analysed in "
        f"{count(len(runs), 'recording')} from "
        f"{count(len({job.subject for job in jobs}), 'subject')}, with mne_pac "
        f"{__version__}, {series(tools)}.",
        "Bad channels and spans annotated as bad were left out"
        + ("." if options.picks else ", as were channels that record no brain signal."),
    ]
    if options.notch is not None:
        lines.append(
            f"Mains noise at {options.notch:g} Hz and its harmonics was removed with "
            "notch filters."
        )
    if options.reference is not None:
        lines.append(f"The signals were {_REFERENCING[options.reference]}.")
    if options.events:
        first = next(iter(cons)).settings
        lines.append(
            f"Epochs ran from {first['tmin']:.3g} to {first['tmax']:.3g} s around the "
            f"events {series(options.events)}."
        )
    if options.during:
        lines.append(f"The conditions were the time under {series(options.during)}.")
    if any(len(job.runs) > 1 for job in jobs):
        lines.append("A subject's runs were filtered and scaled apart, then pooled.")
    lines.append(
        f"Each estimate rested on {extent((c.settings['seconds'] for c in cons), 's')} "
        f"of data and {extent((con.n_nodes for con in cons), 'channel(s)')}."
    )
    return lines


def _coupling(findings: Findings, options: Namespace) -> list[str]:
    settings = [con.settings for con in findings.cons.values()]
    slow, fast = (
        series((f"{low:g}–{high:g}" for low, high in dict.fromkeys(bands)), 99)
        for bands in zip(*findings.plan.bands.values(), strict=True)
    )
    index = _INDICES.get(options.method, f"the {index_label(options.method).lower()}")
    lines = [
        f"Coupling from the phase at {slow} Hz to the amplitude at {fast} Hz was "
        f"measured for every ordered pair of channels with {index}, and averaged over "
        "a grid of frequencies in each pair of bands."
    ]
    if (mode := settings[0]["mode"]) and options.method != "dar":
        lines.append(f"Phase and amplitude came from {_FRONT_ENDS.get(mode, mode)}.")
    if options.whiten:
        lines.append("The channels were spatially whitened in each band.")
    if options.n_surrogates:
        kinds = dict.fromkeys(own["surrogate"] for own in settings)
        lines.append(
            f"Each value was tested against {options.n_surrogates} surrogates, made by "
            f"{' or '.join(_SURROGATES.get(kind, kind) for kind in kinds)}."
        )
    return lines


def _network(findings: Findings, options: Namespace) -> list[str]:
    lines = [f"Edges were the peaks of {_STRENGTHS[options.network]}."]
    if options.n_edges is not None:
        lines.append(f"The {options.n_edges} strongest were kept, significant or not.")
    elif all(len(own.cons) == 1 for own in findings.conditions):
        lines.append(
            "They were kept at a family-wise error rate of 0.05, by the maximum "
            "statistic."
        )
    else:
        at_least = (
            f", as a test for at least {options.min_subjects} subjects (Benjamini and "
            "Heller, 2008)"
        )
        lines.append(
            "The subjects' p-values were combined by Fisher's method"
            f"{at_least * (options.min_subjects > 1)}, and edges were kept at a "
            "family-wise error rate of 0.05 by Holm's procedure."
        )
    lines.append(
        "Edges with signs of artefacts, of non-sinusoidal waveforms or of a single "
        "source were marked as suspect, and not removed."
    )
    if any(own.sources is not None for own in findings.conditions):
        lines.append(
            "Pairs of coupled sources were found by fitting spatial filters to the "
            "pooled recordings of each condition, and tested on data left out of the "
            "fit."
        )
    return lines


def _contrast(findings: Findings, options: Namespace) -> list[str]:
    if findings.contrast is None:
        return []
    design, settings = findings.plan.design, findings.contrast.settings
    test = {
        "pairs": "paired t, on equal amounts of data from each subject's two "
        "conditions",
        "groups": "Welch's t, with the groups' amounts of data matched by rank",
        "epochs": f"Welch's t, across equally many {settings.get('units')} that did "
        "not overlap",
    }
    return [
        f"The difference of {' and '.join(design.sides)} was tested by "
        f"{settings['n_permutations']:,} permutations of {test[design.unit]}, and "
        "corrected over channel pairs and bands by the maximum statistic (Nichols and "
        "Holmes, 2002)."
    ]
