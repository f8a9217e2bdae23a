"""The search `passes`: find the plain defectives first, and let them expose the faint ones.

A test that holds a known defective says nothing of any other item, and so the remaining tests say
far more. Each pass goes down the tree with that knowledge, and to lower odds than the one before.
"""

import math

import numpy as np

from gtbench import Items, Observation
from gtbench_beam.design import WideTree
from gtbench_beam.polishing import COVERED, FREE, UNITS, Roster, admit, in_units, polish
from gtbench_beam.prior import Prior
from gtbench_beam.propagation import ACTIVE, HUGE, Beliefs, settle
from gtbench_beam.rounds import Floats
from gtbench_beam.screening import Integers
from gtbench_beam.searching import Sieve, search

HEADROOM = 16  # The first floor is this factor below the odds at which a likely child starts.
STEP = 30  # Each pass lowers the floor by this factor.
CLEAR = 5  # The nats of evidence at which the set is taken to lack a defective.
DISTRUST = 1e-3  # While it is, the search goes on to this share of the cutoff.
PLAIN = 30  # An item with these odds joins the set without belief propagation,
SURPLUS = 1.1  # unless such items are this many times as many as there is room for.


def descend_in_passes(view: Observation, cutoff: float, keep: int, sweeps: int) -> Items:
    """The estimate once a pass drops odds of at most `cutoff` in all, or the work is spent."""
    spare = max(view.remaining - view.design.work, 0)
    state, (top, *lower) = _Search(view, keep, sweeps), view.design.levels
    starts = [state.prior.odds * 2**top.shift, *(0.5**level.bits for level in lower)]
    floor = min(*starts, 1) / HEADROOM
    # Without one whole pass there is no answer to give.
    found = state.look(floor, view.remaining - spare) or view.abort()
    while True:
        before, (items, odds, lost) = state.members, found
        state.weigh(items, odds, lost)
        # A member that left frees tests, which this pass took to say nothing.
        if lost <= cutoff * state.confidence() and state.roster.chosen[before].all():
            return state.estimate()
        floor /= STEP
        if not (further := state.look(floor, view.remaining - spare)):
            return state.estimate()
        found = further


class _Search:
    """The set so far: the rows of its `members` by rising item, and the latest `candidates`."""

    def __init__(self, view: Observation, keep: int, sweeps: int) -> None:
        self.view, self.keep, self.sweeps = view, keep, sweeps
        self.design: WideTree = view.design
        self.prior = Prior.of(view.problem)
        self.roster = Roster.empty(view.outcomes, [level.rounds for level in self.design.levels])
        self.members = self.candidates = np.empty(0, np.int64)
        self.spare_odds = 0.0  # Of the latest candidates that did not join.

    def look(self, floor: float, limit: int) -> tuple[Items, Floats, float] | None:
        """New items, likeliest first, their odds, and the odds dropped. None if past `limit`."""
        known, factors = self.roster.items[self.members], self._factors(self._unfound(math.inf))
        sieve, room = Sieve(self.roster.marks, factors, floor), self._unfound(math.inf) > 0
        items, odds, lost, lookups = search(
            self.design.table, sieve, self.prior.odds, room, known, self._rivalry(), limit
        )
        self.view.count(lookups)
        if lost == math.inf:
            return None
        fresh = np.flatnonzero(known.searchsorted(items) == known.searchsorted(items, "right"))
        fresh = fresh[np.argsort(-odds[fresh], kind="stable")[: self.keep]]
        return items[fresh], odds[fresh], lost

    def weigh(self, items: Items, odds: Floats, lost: float) -> None:
        """Let `items` compete for a place in the set, if `lost` defectives may be elsewhere."""
        rows = len(self.roster.items) + np.arange(len(items))
        self.roster = self.roster.extended(self.view, items)
        plain, active = int((odds > PLAIN).sum()), int((odds > ACTIVE).sum())
        if plain > SURPLUS * self._room():
            plain = 0
        self._admit(rows[:plain])
        self._admit(self._likely(rows[plain:active], odds[plain:active], min(lost, self._room())))
        self.candidates = np.concatenate([self.members, rows])
        self._polish(np.log(self._factors(self._unfound(lost))), self.prior.price)
        self.spare_odds = float(odds[~self.roster.chosen[rows]].sum())

    def confidence(self) -> float:
        """At most 1: the odds of the answer so far, against which the dropped odds count."""
        # A pass caps a node's odds, and so understates what it drops beside a poor member.
        confidence = 1 / float(self._rivalry().max(initial=1))
        if self.prior.exact and self._room():
            confidence *= min(self.spare_odds, 1)
        return confidence * (DISTRUST if self._unexplained() else 1)

    def estimate(self) -> Items:
        """The best set of the latest candidates, now that no other defective will be found."""
        if self.prior.exact and self._room():
            self._polish(self.design.round.scores, FREE)
        elif self._unexplained():
            self._polish(self.design.round.scores, self.prior.price)
        return self.roster.items[self.members]

    def _room(self) -> int:
        return self.prior.most - int(np.count_nonzero(self.roster.chosen))

    def _unexplained(self) -> bool:
        """Whether the tests without a member clearly hold a defective."""
        turn = self.design.round
        ratios = turn.free(1) + (1 - turn.free(1)) * turn.held / turn.empty
        return bool(self.roster.free @ np.log(ratios) > CLEAR)

    def _unfound(self, lost: float) -> float:
        """The most defectives that the set may lack. Any member may be wrong, if tests say so."""
        return self.prior.most if self._unexplained() else min(lost, self._room())

    def _factors(self, unfound: float) -> Floats:
        """The likelihood ratio of each mark, by the share of negatives among the free tests.

        That share is put down to noise and at most `unfound` defectives.
        """
        turn = self.design.round
        negatives, positives = self.roster.free.tolist()
        seen = (negatives / max(negatives + positives, 1) - turn.fn) / (1 - turn.fp - turn.fn)
        free = min(max(seen, turn.free(unfound)), 1)
        return np.array([*turn.held / (free * turn.empty + (1 - free) * turn.held), 1, 1])

    def _rivalry(self) -> Floats:
        """For each member and level, the odds that a rival which leaves it there is the true one.

        A rival shares the member's tests above, so only those from that level on speak against it.
        """
        scores = np.log(self._factors(self._unfound(math.inf))[:COVERED])
        margins = (self.roster.alone[self.members, :-1] @ scores)[:, ::-1].cumsum(1)[:, ::-1]
        rivals = [(level.shift + level.bits) * math.log(2) for level in self.design.levels]
        odds: Floats = np.exp(np.minimum(rivals - margins, math.log(HUGE)))
        return np.ascontiguousarray(odds)

    def _likely(self, rows: Integers, odds: Floats, unfound: float) -> Integers:
        """Those of `rows` that belief propagation among them puts above even odds, best first."""
        if (size := len(rows)) > 1:
            odds, ratios = odds.copy(), (1 / self._factors(unfound)).take(self.roster.marks)
            unrelated = Beliefs(self.prior.odds, np.ones(size), np.arange(size), np.ones(size))
            tests, limit = self.roster.tests[rows], self.view.remaining
            self.view.count(settle(unrelated, odds, tests, ratios, self.sweeps, limit)[1])
        return rows[np.argsort(-odds, kind="stable")[: np.count_nonzero(odds > 1)]]

    def _admit(self, rows: Integers) -> None:
        self.view.count(admit(self.roster, rows[: self._room()]))

    def _polish(self, scores: Floats, price: float) -> None:
        roster, rows, view = self.roster, self.candidates, self.view
        worth, cost = in_units(scores), round(UNITS * price)
        view.count(polish(roster, rows, worth, cost, self.prior.most, view.remaining))
        members = rows[roster.chosen[rows]]
        self.members = members[np.argsort(roster.items[members])]
