"""The wide tree: a few levels, each of which splits a node into many children."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np

import gtbench
from gtbench import InputError, parameter
from gtbench_beam import rule
from gtbench_beam.rounds import Round
from gtbench_beam.screening import Integers, Level, item_tests

_MAX_ROUNDS = 2**15  # The screening kernel counts a node's negative tests in 16 bits.
_MAX_NOISE = 0.95
_ZETAS = (1.4, 2.0, 2.8)  # The first takes the fewest tests, and the others fewer look-ups.
_NARROW = 1.2  # Under noise, more and narrower rounds leave fewer defectives too faint to report.
_DENSE = 64  # With no more items per defective than this, testing them singly may be cheaper.


@dataclass(frozen=True)
class WideTree(gtbench.Design):
    """A tree of a few wide levels; a node is in one test of each round of its level."""

    name = "wide-tree"
    budget_key = "rounds"
    effort: float = parameter(
        1.0,
        "trades operations for tests: the rule may plan effort x (2e6 + 450 K lg N) look-ups",
        above=0,
        tune=(2.0**power for power in range(-11, 5)),
    )
    error: float = parameter(0.005, "the error rate to aim at", minimum=1e-12, maximum=0.5)
    zeta: float | None = parameter(
        None,
        "a round has ceil(zeta K) tests, at most N; by default 1.2 to 2.8, as the noise and the "
        "effort suit, unless testing items singly is cheaper",
        minimum=0.25,
        maximum=2**24,
        tune=(1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.7, 2.0, 2.5, 3.0, 4.0),
    )
    bits: str | None = parameter(None, "bits of an index that each level adds, such as 16/7/7")
    rounds: str | None = parameter(None, "rounds of each level, such as 14/10/23; follows --tests")
    fp: float | None = parameter(
        None, "false positive rate to assume; the channel's by default", minimum=0, maximum=1
    )
    fn: float | None = parameter(
        None, "false negative rate to assume; the channel's by default", minimum=0, maximum=1
    )
    search: str = parameter(
        "once",
        "how the decoder beam goes down the tree; the scheme beam picks passes",
        choices=("once", "passes"),
    )
    work: int | None = parameter(
        None,
        "search=passes answers with what it has after so many look-ups, and the rule plans at "
        "most half; 4e7 + 800 K lg N by default",
        minimum=1,
    )

    def fit(self, budget: int | None) -> Self:
        n, k = self.problem.n, self.problem.k
        design, layout = min(self._told()._options(budget), key=_cost)
        rounds = _numbers("rounds", self.rounds) if self.rounds else layout.scaled(layout.total)
        if budget and not self.rounds:
            rounds = layout.scaled(min(budget // design.round.width, _MAX_ROUNDS))
        if len(rounds) != len(layout.bits):
            raise InputError(f"rounds={self.rounds} needs bits with as many levels, such as 16/7/7")
        if min(rounds) < 1 or sum(rounds) > _MAX_ROUNDS:
            raise InputError(
                f"levels take at least 1 round each and at most {_MAX_ROUNDS:,} in all, "
                f"not {_spell(rounds)}"
            )
        if budget and not self.zeta:
            # Tests too few for another round make all the rounds wider.
            width = max(budget // sum(rounds), 1 if self.rounds else design.round.width)
            design = design.replace(zeta=min(width, n) / k)
        tests = design.round.width * sum(rounds)
        return design.replace(bits=_spell(layout.bits), rounds=_spell(rounds), tests=tests)

    def _told(self) -> Self:
        """A copy with the flip rates and the work settled."""
        fp = self.problem.flips[0] if self.fp is None else self.fp
        fn = self.problem.flips[1] if self.fn is None else self.fn
        if fp + fn > _MAX_NOISE:
            raise InputError(
                f"the flip rates must add up to at most {_MAX_NOISE}, not {fp:g} + {fn:g}; "
                "keys fp and fn set the rates to assume"
            )
        if self.work and self.search != "passes":
            raise InputError("the key work needs search=passes")
        # Four fifths of gtbench's default operation limit, so that the search ends before that.
        usual = 40_000_000 + 800 * self.problem.k * self.problem.bits
        work = self.work or usual if self.search == "passes" else None
        return self.replace(fp=fp, fn=fn, work=work)

    def _options(self, budget: int | None) -> Iterator[tuple[Self, rule.Layout]]:
        """Copies with the widths that are worth a try, and the best layout for each."""
        n, k = self.problem.n, self.problem.k
        free = not (self.zeta or self.bits or self.rounds)
        for zeta in _ZETAS if free else [self.zeta or _ZETAS[0]]:
            design = self.replace(zeta=zeta)
            yield design, (layout := design._layout(budget))
            if not layout.excess:
                break
        if free and self.search == "passes" and self.fn:
            design = self.replace(zeta=_NARROW)
            yield design, design._layout(budget)
        if free and n <= min(_DENSE * k, budget or n):
            design = self.replace(zeta=n / k)
            yield design, design._layout(budget)

    def _layout(self, budget: int | None) -> rule.Layout:
        n, depth = self.problem.n, self.problem.bits
        bits = _numbers("bits", self.bits) if self.bits else ()
        if bits and (sum(bits) != depth or (len(bits) > 1 and min(bits) == 0)):
            raise InputError(
                f"bits must be above 0 and add up to ceil(lg N) = {depth}, not {self.bits}"
            )
        # At effort 1, under half of gtbench's default operation limit.
        lookups = self.effort * (2e6 + 450 * self.problem.k * depth)
        lookups = min(lookups, self.work / 2) if self.work else lookups
        aim = rule.Aim(n, self.round, self.error, lookups, self.search)
        return rule.choose(aim, bits, budget and budget // self.round.width)

    @cached_property
    def round(self) -> Round:
        """One round, under the noise that the design assumes."""
        n, k = self.problem.n, self.problem.k
        # The factor keeps a product such as 1.1 x 10 = 11.000000000000002 from rounding up.
        width = min(math.ceil((self.zeta or 1) * k * (1 - 1e-13)), n)
        return Round(k, width, self.fp or 0.0, self.fn or 0.0, shared=width < n)

    @cached_property
    def levels(self) -> list[Level]:
        """The levels from the top, in the form that kernels take."""
        bits, rounds = _numbers("bits", self.bits), _numbers("rounds", self.rounds)
        shifts = [sum(bits) - depth for depth in accumulate(bits)]
        last, width = self.problem.n - 1, self.round.width
        return [
            Level(self.key, step, shift, (last >> shift) + 1, end - count, count, width)
            for step, shift, count, end in zip(
                bits, shifts, rounds, accumulate(rounds), strict=True
            )
        ]

    @cached_property
    def table(self) -> Integers:
        """The levels as the rows of an array, for kernels that go through them all."""
        return np.array(self.levels, np.int64)

    @property
    def max_weight(self) -> int:
        return self.tests // self.round.width

    def columns(self, items: gtbench.Items) -> gtbench.Columns:
        return gtbench.Columns.from_table(items, item_tests(self.table, items), distinct=True)


def _cost(option: tuple[WideTree, rule.Layout]) -> tuple[float, int]:
    design, layout = option
    return layout.excess, design.round.width * layout.total


def _numbers(key: str, text: str | None) -> tuple[int, ...]:
    if not re.fullmatch(r"[0-9]{1,9}(/[0-9]{1,9})*", text or ""):
        raise InputError(f"{key} must be one whole number a level, such as 16/7/7, not {text!r}")
    return tuple(map(int, str(text).split("/")))


def _spell(numbers: tuple[int, ...]) -> str:
    return "/".join(map(str, numbers))
