"""One trial: seed -> defectives -> counts -> channel -> decoder -> score."""

import sys
import zlib
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from gtbench.errors import InputError, PluginError, describe
from gtbench.kernels.trial import count_hits
from gtbench.model.columns import Items, Outcomes
from gtbench.model.decoder import Aborted, Observation
from gtbench.model.design import Design
from gtbench.planning.case import Case
from gtbench.results.tally import UNKNOWN, WITNESSES, Record
from gtbench.running.generators import Twins, seed_globals
from gtbench.running.likelihood import halves_unavoidable
from gtbench.running.sampling import final_operations, sampled_view, shown_columns
from gtbench.running.truth import count_defectives, derive, draw_defectives, trial_keys

_SETS = set, frozenset


class Trial(NamedTuple):
    """All that there is to see of one trial."""

    record: Record
    defectives: Items
    estimate: Items
    design: Design
    outcomes: Outcomes


class TrialError(PluginError):
    """A plugin raised an exception or broke its contract. The message names it, and the trial."""

    @property
    def refusal(self) -> bool:
        """Whether the case was found to be bad input, as a decoder that can't be sampled is."""
        return isinstance(self.__cause__, InputError)


class Compilations(event.Listener):  # type: ignore[misc]
    """Notices when Numba compiles a kernel or loads one from its cache."""

    started = 0

    def on_start(self, event: object) -> None:
        self.started += 1

    def on_end(self, event: object) -> None:
        pass


_compilations = Compilations()
event.register("numba:compiler_lock", _compilations)


class Trials:
    """Runs the trials of one case, for their records.

    A trial is run again if it compiled or imported anything, so that this is never timed, and if
    it is the first to draw from a global generator, which is seeded from then on.
    """

    def __init__(self, case: Case) -> None:
        self._case, self._seeded = case, False
        self._twins = Twins() if case.foreign else None

    def run(self, number: int) -> Record:
        before = _compilations.started, len(sys.modules)
        try:
            record = play(self._case, number, self._seeded).record
        except TrialError:
            if not self._starts_seeding():
                raise
        else:
            if not self._starts_seeding() and before == (_compilations.started, len(sys.modules)):
                return record
        return play(self._case, number, self._seeded).record

    def _starts_seeding(self) -> bool:
        if self._twins is None or not self._twins.diverged():
            return False
        self._twins, self._seeded = None, True
        return True


def run_trial(case: Case, number: int) -> Record:
    return Trials(case).run(number)


def play(case: Case, number: int, seeded: bool) -> Trial:
    """Run one trial once, with the global generators `seeded` for it or left alone."""
    began = perf_counter()
    problem, question = case.design.problem, case.question
    secret, design_key, noise_key = trial_keys(case.seed, problem.n, problem.k, number)
    defectives = draw_defectives(case, secret)
    if seeded:
        seed_globals(derive(noise_key, b"globals"))
    stage = "design"
    try:
        if question.known:
            problem = replace(problem, count=len(defectives))
        design = case.design.replace(key=design_key, problem=problem)
        counts = count_defectives(design, defectives)
        stage = "channel"
        outcomes = _transmit(case, counts, noise_key)
        del counts
        stage = "decoder"
        if case.sampled:
            draws = derive(secret, b"survivors")
            view = sampled_view(design, outcomes, defectives, case.max_operations, draws)
        else:
            view = Observation(design, outcomes, case.max_operations)
        aborted, decoding = False, perf_counter()
        try:
            answer: Any = case.decoder.decode(view)
        except Aborted:
            answer, aborted = (), True
        finally:
            decode_seconds = perf_counter() - decoding
            operations = final_operations(view)
        estimate, retests = as_estimate(answer), 0
        if (hits := count_hits(estimate, defectives, problem.n)) < 0:
            raise ValueError("it must return distinct items from 0 to N - 1")
        if question.retest and (retests := len(estimate)):
            stage = "channel"
            alone = np.isin(estimate, defectives).astype(np.int16)
            estimate = estimate[_transmit(case, alone, derive(noise_key, b"retest"))]
            hits = count_hits(estimate, defectives, problem.n)
        wrong, missed = len(estimate) - hits, len(defectives) - hits
        error = aborted or wrong > question.allow_wrong or missed > question.allow_missed
        stage, halves = "design", 0
        if case.flips and 0 < wrong == missed:
            halves = _halves(case, view, Trial(Record(), defectives, estimate, design, outcomes))
    except (Exception, SystemExit) as cause:
        entry = case.plugins[stage]
        raise TrialError(
            f"{stage} {entry.name!r} of plugin {entry.plugin!r} failed at seed {case.seed}, "
            f"trial {number}: {describe(cause, entry.component)}"
        ) from cause
    witness = case.foreign and (error or number < WITNESSES)
    record = Record(
        wrong,
        missed,
        aborted,
        UNKNOWN if operations is None else int(float(operations)),  # As a log holds them.
        decode_seconds,
        perf_counter() - began,
        error,
        len(defectives),
        retests,
        halves,
        zlib.crc32(estimate.data, zlib.crc32(outcomes.data)) if witness else 0,
    )
    return Trial(record, defectives, estimate, design, outcomes)


def _transmit(case: Case, counts: Any, key: int) -> Outcomes:
    outcomes = np.ascontiguousarray(case.design.problem.channel.transmit(counts, key))
    if outcomes.dtype != np.bool_ or outcomes.shape != counts.shape:
        raise TypeError(
            f"it must return bool {counts.shape}, not {outcomes.dtype} {outcomes.shape}"
        )
    return outcomes


def _halves(case: Case, view: Observation, trial: Trial) -> int:
    """The trial's part of the column `unavoidable`, in halves of an error."""
    assert case.flips is not None
    true = count_defectives(trial.design, trial.defectives) > 0
    if not case.sampled:
        guessed = count_defectives(trial.design, trial.estimate) > 0
    elif columns := shown_columns(view, trial.estimate):
        guessed = np.bincount(columns.tests, minlength=len(true)) > 0
    else:
        return 0
    return halves_unavoidable(case.flips, trial.outcomes, true, guessed)


def as_estimate(answer: Any) -> Items:
    """A decoder's answer as a sorted int64 array of its own."""
    items = np.asarray(list(answer) if isinstance(answer, _SETS) else answer)
    if items.ndim != 1 or (items.size and items.dtype.kind not in "iu"):
        raise TypeError(f"it must return a flat array of integers, not {items.dtype} {items.shape}")
    estimate = items.astype(np.int64)
    estimate.sort()
    return estimate
