"""The passes of MP-dPAC over a recording, and the tables that they fill."""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._inference.null import rank_pvalues
from .._inputs.pairs import Pairs
from .._inputs.recording import Recording
from .._parallel import run_tasks
from .._typing import Array, Positions, Real
from .atoms import ATOM, Atoms, atom_spans
from .confirm import PairEvents, confirm_events
from .events import Event, merge_events
from .search import EventSearch, Findings, find_events
from .segments import Batch, Stretch, read_stretches, searched_spans

# By (channel, "phase" or "amplitude"), the atoms of each segment.
Decomposition = dict[tuple[int, str], list[Atoms]]


class Run(NamedTuple):
    """A recording, and what to search in it."""

    recording: Recording
    pairs: Pairs
    batches: list[Batch]
    search: EventSearch
    n_jobs: int | None

    @property
    def segments(self) -> Real:
        """The start and stop of each segment, in seconds."""
        samples = np.concatenate([own for _, own in self.batches])
        return self.recording.first_time + samples / self.recording.sfreq


def find_atoms(run: Run) -> Decomposition:
    """Decompose the seeds in the phase band, and the targets in the amplitude band."""
    search, channels = run.search, np.union1d(*run.pairs)
    sides = {
        "phase": (set(run.pairs.seeds), search.phase_band),
        "amplitude": (set(run.pairs.targets), search.amp_band),
    }
    stretches = read_stretches(run.recording, run.batches, channels)
    found: Decomposition = {}
    for part in run_tasks(
        _decompose,
        ((channel, own, sides, search.n_atoms) for channel, _, own in stretches),
        n_tasks=len(channels) * len(run.batches),
        n_jobs=run.n_jobs,
        label="Atoms",
        prefer="processes",
    ):
        for key, atoms in part.items():
            found.setdefault(key, []).extend(atoms)
    return found


def _decompose(
    channel: int, stretch: Stretch, sides: dict[str, Any], n_atoms: int
) -> Decomposition:
    return {
        (channel, role): stretch.decompose(band, n_atoms)
        for role, (members, band) in sides.items()
        if channel in members
    }


def only_epochs(
    run: Run, atoms: Decomposition, kept: Positions
) -> tuple[Run, Decomposition]:
    """Narrow a run and its atoms down to some of the epochs."""
    if len(kept) == run.recording.n_epochs:
        return run, atoms

    def narrowed(own: Atoms) -> Atoms:
        own = own[np.isin(own["row"], kept)]
        own["row"] = np.searchsorted(kept, own["row"])
        return own

    source = run.recording.source[kept]
    recording = replace(run.recording, source=source, n_epochs=len(kept))
    atoms = {key: [*map(narrowed, segments)] for key, segments in atoms.items()}
    return run._replace(recording=recording), atoms


def search_events(run: Run, atoms: Decomposition) -> tuple[pd.DataFrame, int]:
    """List the events that pass one test over the whole search; count its pairs."""
    seeds, targets = run.pairs
    stretches = read_stretches(run.recording, run.batches, np.unique(targets))
    tasks = (
        (
            (seed, target, numbers),
            atoms[seed, "phase"][numbers],
            atoms[target, "amplitude"][numbers],
            stretch,
            run.search,
        )
        for target, numbers, stretch in stretches
        for seed in seeds[targets == target]
    )
    hopeful: PairEvents = {}
    max_scores, n_tested = np.zeros(run.search.n_surrogates), 0
    origins = run.segments[:, 0]
    for (seed, target, numbers), parts in run_tasks(
        _test_pair,
        tasks,
        n_tasks=len(seeds) * len(run.batches),
        n_jobs=run.n_jobs,
        label="Events",
        prefer="processes",
    ):
        for origin, part in zip(origins[numbers], parts, strict=True):
            max_scores = np.maximum(max_scores, part.max_scores)
            n_tested += part.n_tested
            hopeful.setdefault((seed, target), []).extend(
                event._replace(start=origin + event.start, stop=origin + event.stop)
                for event in part.events
            )
    return _event_table(_significant(hopeful, max_scores, run), run), n_tested


def _test_pair(
    key: Any,
    slow: list[Atoms],
    fast: list[Atoms],
    stretch: Stretch,
    search: EventSearch,
) -> tuple[Any, list[Findings]]:
    parts = zip(slow, fast, stretch.segments(), strict=True)
    return key, [find_events(*part, search) for part in parts]


def _significant(hopeful: PairEvents, max_scores: Array, run: Run) -> PairEvents:
    """Correct over the whole search, and merge what passes."""
    found, alpha = {}, run.search.alpha
    for pair, own in hopeful.items():
        pvalues = rank_pvalues(np.array([event.score for event in own]), max_scores)
        passed = [
            event._replace(corrected=pvalue)
            for event, pvalue in zip(own, pvalues, strict=True)
            if pvalue <= alpha
        ]
        if passed:
            found[pair] = merge_events(passed)
    if run.search.surrogate == "epochs":  # swapped epochs keep both rhythms
        return found
    spans = searched_spans(run.batches)
    return confirm_events(found, run.recording, spans, max_scores, alpha)


def _event_table(significant: PairEvents, run: Run) -> pd.DataFrame:
    pairs = [pair for pair, own in significant.items() for _ in own]
    events = list(itertools.chain(*significant.values()))
    ends = np.array(run.recording.names)[np.array(pairs, int).reshape(-1, 2)]
    found = pd.DataFrame(events, columns=Event._fields)
    vectors = found.pop("vector").to_numpy(complex)
    found = found.astype(float)
    table = pd.DataFrame(
        {
            "phase_channel": ends[:, 0],
            "amp_channel": ends[:, 1],
            "phase_freq": found.phase_freq,
            "amp_freq": found.amp_freq,
            "onset": found.start,
            "duration": found.stop - found.start,
            "strength": abs(vectors),
            "pvalue": found.pvalue,
            "pvalue_corrected": found.corrected,
            "preferred_phase": np.angle(vectors),
        }
    )
    return table.sort_values("strength", ascending=False, ignore_index=True)


def atom_table(run: Run, decomposition: Decomposition) -> pd.DataFrame:
    """List every atom, on the recording's own time axis."""
    parts = [atoms for own in decomposition.values() for atoms in own]
    atoms, counts = np.concatenate(parts, dtype=ATOM), list(map(len, parts))
    owners, segments = np.divmod(
        np.repeat(np.arange(len(parts)), counts), len(run.segments)
    )
    channels, roles = map(np.array, zip(*decomposition, strict=True))
    first, last = run.segments[segments].T
    atoms["centre"] += first
    starts, stops = np.clip(atom_spans(atoms), first, last)
    return pd.DataFrame(
        {
            "channel": np.array(run.recording.names)[channels[owners]],
            "role": roles[owners],
            "epoch": run.recording.epoch_numbers[atoms["row"]],
            "segment": segments,
            "freq": atoms["freq"],
            "onset": starts,
            "duration": stops - starts,
            "amplitude": abs(atoms["coefficient"]),
            "phase": np.angle(atoms["coefficient"]),
            **{
                name: atoms[name] for name in ("centre", "width", "asymmetry", "energy")
            },
        }
    )
