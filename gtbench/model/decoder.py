"""A decoder names the defectives from an observation, which counts what it reads."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gtbench.model.columns import Columns, Items, Outcomes
from gtbench.model.design import Design
from gtbench.model.limits import MAX_ENTRIES, MAX_OPERATIONS
from gtbench.model.parameters import Component


class Aborted(BaseException):
    """The trial reached a limit. Not an `Exception`, so decoders don't catch it."""


class Observation:
    """All that a decoder may know of a trial: the design, the problem and the outcomes."""

    def __init__(self, design: Design, outcomes: Outcomes, limit: int = MAX_OPERATIONS) -> None:
        # Typed loosely because it is an instance of whatever class the decoder `needs`.
        self.design: Any = design
        self.problem = design.problem
        self._outcomes = outcomes.view()
        self._outcomes.setflags(write=False)
        self._limit = limit
        self._operations = 0
        self._unknown = False
        self._exposed = False
        self._reported = False

    def read(self, tests: ArrayLike) -> Outcomes:
        """The outcomes of `tests`, an integer array of any shape. Each counts as one operation."""
        outcomes = self._outcomes[np.asarray(tests)]
        self._spend(outcomes.size)
        return outcomes

    def survivors(self, slack: int | Callable[[NDArray[np.int64]], ArrayLike] = 0) -> Columns:
        """The columns of the items that are in at most `slack` negative tests, counted.

        `slack` may be a nondecreasing function of an array of column weights.
        """
        design = self.design
        if callable(slack):
            heaviest = np.array([design.max_weight or design.tests])
            loosest = int(np.max(slack(heaviest)))
        else:
            loosest = int(slack)
        kept: list[Columns] = []
        entries = 0
        for items, negatives, lookups in design.screen(self._outcomes, max(loosest, 0)):
            self._spend(lookups)
            columns = design.columns(items)
            if callable(slack):
                columns = columns.select(negatives <= np.asarray(slack(columns.weights)))
            entries += len(columns.items) + len(columns.tests)
            if entries > MAX_ENTRIES:
                self.abort()
            if len(columns.items) or not kept:
                kept.append(columns)
        return Columns.join(kept)

    @cached_property
    def rng(self) -> np.random.Generator:
        """This trial's own generator, independent of the defectives, the design and the noise."""
        return np.random.default_rng(np.random.SeedSequence(self.design.key, spawn_key=(2**31,)))

    @property
    def outcomes(self) -> Outcomes:
        """All outcomes, read-only bool (M,), for a kernel. Report its look-ups to `count`."""
        self._exposed = True
        return self._outcomes

    def count(self, operations: int | None) -> None:
        """Add look-ups made on `outcomes`, or None for work that can't be counted.

        Ends the trial as aborted once the total is past the limit.
        """
        self._reported = True
        if operations is None:
            self._unknown = True
        else:
            self._spend(int(operations))

    def abort(self) -> NoReturn:
        """End the trial as aborted, as when the candidates are too many to hold in memory."""
        raise Aborted

    @property
    def remaining(self) -> int:
        """Operations left. A kernel that passes this should return, and `count` will abort."""
        # A sampled trial's limit may not fit a kernel's int64.
        return min(self._limit - self._operations, MAX_OPERATIONS)

    @property
    def operations(self) -> int | None:
        """The count so far, or None if some work went uncounted."""
        if self._unknown or (self._exposed and not self._reported):
            return None
        return self._operations

    def _spend(self, operations: int) -> None:
        self._operations += operations
        if self._operations > self._limit:
            self._operations = self._limit
            self.abort()


@dataclass(frozen=True)
class Decoder(Component, ABC):
    """The base of decoders. Only `decode` is required."""

    # The class of designs it can use. One that takes any design must visit all N items.
    needs: ClassVar[type] = Design

    @abstractmethod
    def decode(self, view: Observation) -> Items:
        """The estimate: distinct integers below N, in any order. K is only an upper bound."""

    def fit(self, design: Design) -> Self:
        """A copy with every key settled for `design`. Raise `InputError` to refuse."""
        return self
