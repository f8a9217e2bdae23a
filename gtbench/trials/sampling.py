"""Sampled screening: a view whose survivors are drawn, so that a trial costs them and not N."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, NoReturn

import numpy as np

from gtbench.errors import InputError
from gtbench.model.columns import Columns, Floats, Items, Outcomes
from gtbench.model.decoder import Observation, Slack, read_only
from gtbench.model.design import Design, offers_sampling
from gtbench.model.fetching import arguments_of
from gtbench.model.limits import MAX_ENTRIES
from gtbench.trials.population import Population, law_of
from gtbench.trials.truth import derive

# A trial is aborted without a draw if it expects this many times the survivors that fit in memory.
_HOPELESS = 1.25


def sampled_view(
    design: Design,
    outcomes: Outcomes,
    defectives: Items,
    limit: int,
    secret: int,
    readings: Floats | None = None,
    hidden: Design | None = None,
) -> Observation:
    """What a decoder sees of a sampled trial. `secret` keys the draws, and is not for decoders.

    `hidden` is the copy of `design` to ask for the defectives' columns.
    """
    if not offers_sampling(type(design)):
        raise InputError(f"design {design.name!r} does not offer sampled screening")
    population = Population(hidden or design, read_only(outcomes), defectives, secret)
    return _SampledView(design, outcomes, limit, readings, population)


def shown_columns(view: Observation, items: Items) -> Columns | None:
    """The columns that `items` had for the decoder, or None if one of them was never drawn."""
    if isinstance(view, _SampledView):
        return view._guard.population.columns(items)
    columns: Columns = view.design.columns(items)
    return columns


def final_operations(view: Observation) -> int | None:
    """The operations of any view, once its decoder is done. Raises a refusal that it swallowed.

    Until now a sampled view has charged each defective like a clean item, since what screening
    them really takes would tell the decoder how many there are.
    """
    operations = view.operations
    if operations is None or not isinstance(view, _SampledView) or operations >= view._limit:
        return operations
    return min(operations + round(view._withheld), view._limit)


@dataclass
class _Guard:
    """What a view shares with its design. It remembers a refusal, which a decoder might catch."""

    population: Population
    key: int
    refusal: str = ""

    def refuse(self, reason: str) -> NoReturn:
        self.refusal = self.refusal or reason
        raise InputError(self.refusal)


class _SampledView(Observation):
    def __init__(
        self,
        design: Design,
        outcomes: Outcomes,
        limit: int,
        readings: Floats | None,
        population: Population,
    ) -> None:
        # With the true key, the survivors whose columns match the design's would be the defectives.
        key = derive(design.key, b"shown")
        self._guard = _Guard(population, key)
        self._withheld = 0.0
        arguments = {**arguments_of(design), "key": key, "_guard": self._guard}
        super().__init__(_sealed(design.__class__)(**arguments), outcomes, limit, readings)

    def _screen(self, slack: Slack) -> Columns:
        population, design = self._guard.population, self.design
        heaviest = design.max_weight or design.tests
        loosest = int(np.max(slack(np.array([heaviest]))) if callable(slack) else slack)
        loosest = min(max(loosest, 0), heaviest)
        try:
            law = law_of(design, self._outcomes, loosest)
        except InputError as error:
            self._guard.refuse(str(error))
        allowed = np.full(heaviest + 1, loosest)
        if callable(slack):
            # Pass `slack` every possible weight: the true ones would tell it about the defectives.
            lightest = int(law.chances[0, 0] == 0)
            given = slack(np.arange(lightest, heaviest + 1))
            allowed[lightest:] = np.floor(np.clip(np.asarray(given, float), -1, loosest))
        # A full screening would stop where the survivors fill the memory.
        crowding = self.problem.n * law.entries(allowed) / MAX_ENTRIES
        self._spend(round(self.problem.n * law.lookups / max(crowding, 1)))
        columns = population.survivors(law, allowed) if crowding < _HOPELESS else None
        if columns is None:
            self.abort()
        *_, read = population.screen_defectives(loosest)
        self._withheld += read * _lookups_per_test(design)
        self._withheld -= len(population.defectives.items) * law.lookups
        return columns

    @property
    def operations(self) -> int | None:
        if self._guard.refusal:
            raise InputError(self._guard.refusal)
        return super().operations


def _lookups_per_test(design: Design) -> float:
    """Above 1 for a design whose `screen` reads a test again when an item draws it again."""
    law = law_of(design, read_only(np.ones(design.tests, np.bool_)), 0)
    weight = float(law.chances[:, 0] @ np.arange(len(law.chances)))
    return law.lookups / weight if weight else 1


@cache
def _sealed(kind: Any) -> Any:
    """A subclass of a design that gives no columns but the survivors'. Its copies do likewise."""

    def refuse(guard: _Guard, what: str) -> NoReturn:
        guard.refuse(f"it reads {what}, and sampled screening offers only `view.survivors`")

    @dataclass(frozen=True, repr=False, eq=False)
    class Sealed(kind):  # type: ignore[misc]
        _guard: _Guard = field(kw_only=True, repr=False)

        def columns(self, items: Items) -> Columns:
            shown = self._guard.population.columns(items) if self.key == self._guard.key else None
            return shown or refuse(self._guard, "the columns of items that are not survivors")

        def batches(self) -> NoReturn:
            refuse(self._guard, "all columns through `design.batches`")

        def screen(self, outcomes: Outcomes, slack: int) -> NoReturn:
            refuse(self._guard, "all columns through `design.screen`")

    return Sealed
