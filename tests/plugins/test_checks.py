"""Every built-in keeps the contract, and each check catches a plugin that breaks it."""

import itertools

import numpy as np
import pytest
from support import registry

import gtbench
from gtbench import Columns
from gtbench.checks import channels, decoders, designs
from gtbench.checks.samples import sample_ladders
from gtbench.checks.suite import examine
from gtbench.discovery.registry import Registry


@pytest.mark.parametrize("entry", list(registry()), ids=lambda entry: f"{entry.kind} {entry.name}")
def test_a_built_in_passes(entry):
    verdicts = list(examine(entry, entry.name, registry()))
    assert len(verdicts) >= 3
    assert [str(verdict) for verdict in verdicts if verdict.fault] == []


def broken(base, **members):
    return type("Broken", (base,), {"name": "broken", **members})


def design(table, **members):
    return broken(
        gtbench.Design,
        columns=lambda self, items: Columns.from_table(items, table(self, items)),
        **members,
    )


def channel(transmit, flips=None):
    return broken(
        gtbench.Channel, transmit=lambda self, counts, seed: transmit(counts, seed), flips=flips
    )


def decoder(change):
    return broken(gtbench.Decoder, decode=lambda self, view: change(view, view.survivors().items))


def hashed(self, items):
    return gtbench.pick(self.key, items, self.tests)[:, None]


def noise(counts, seed):
    return (counts > 0) | (np.random.default_rng(seed).random(len(counts)) < 0.1)


def twice(self, items):
    return Columns(items, 2 * np.arange(len(items) + 1), np.zeros(2 * len(items), np.int64))


def shifted_tree(self, items):
    columns = gtbench.Tree.columns(self, items)
    return Columns(items, columns.starts, columns.tests ^ 1)


def screen_in_place(self, outcomes, slack):
    outcomes &= True
    return gtbench.Design.screen(self, outcomes, slack)


def scribble(view, items):
    view.outcomes[0] = True


def scribble_by_force(view, items):
    view.outcomes.base[:] = True
    return items


def guessing(source):
    """COMP while that is right, so that only a hard case shows where its guesses come from."""

    def guess(view, items):
        k = view.problem.k
        return items if len(items) <= k else source(view).choice(items, k, replace=False)

    return decoder(guess)


def scoring(scores):
    return broken(
        decoder(lambda view, items: items), scores=lambda self, view: scores(view.survivors().items)
    )


def measuring(measure, **members):
    return broken(gtbench.Channel, measure=lambda self, counts, seed: measure(counts), **members)


ASKED = []
CALLS, SHARED = itertools.count(), np.random.default_rng(0)
BROKEN = [
    (
        designs.keeps_no_trace,
        design(lambda self, items: ASKED.append(items) or hashed(self, items)),
        "`ASKED` keeps a trace",
    ),
    (channels.keeps_no_trace, measuring(lambda c: ASKED.append(c) or c), "`ASKED` keeps a trace"),
    (channels.measures_well, measuring(lambda c: c + SHARED.random() / 9), "different readings"),
    (
        channels.measures_well,
        measuring(lambda c: c, likelihood=lambda _, y, most: 1 + abs(y[:, None] - np.arange(4))),
        "another count",
    ),
    (decoders.scores_well, scoring(lambda items: (items, items[1:])), "a number for each"),
    (decoders.scores_well, scoring(lambda items: (items, items + next(CALLS))), "view.rng"),
    (
        decoders.scores_well,
        scoring(lambda items: (np.arange(1000), -1 * np.isin(np.arange(1000), items))),
        "higher scores to likelier",
    ),
    (
        designs.well_formed,
        broken(gtbench.Design, columns=lambda self, items: items),
        "must return a gtbench.Columns",
    ),
    (designs.in_range, design(lambda self, items: hashed(self, items) + 1), "keep tests from 0"),
    (designs.in_range, design(lambda self, items: hashed(self, items) - 1), "keep tests from 0"),
    (designs.in_range, broken(gtbench.Design, columns=twice), "listed twice"),
    (
        designs.in_range,
        design(lambda self, items: np.c_[0 * items, 0 * items + 1], max_weight=1),
        "raise `max_weight`",
    ),
    (
        designs.repeatable,
        design(lambda self, items: hashed(self, items + next(CALLS))),
        "from self.key",
    ),
    (
        designs.repeatable,
        design(lambda self, items: hashed(self, np.arange(len(items)))),
        "hash each item",
    ),
    (designs.screens_its_columns, design(hashed, screen=lambda *_: []), "mend or remove `screen`"),
    (designs.screens_its_columns, design(hashed, screen=screen_in_place), "read-only"),
    (
        designs.samples_its_survivors,
        design(hashed, sample_survivors=lambda *_: 1 / 0),
        "must not raise",
    ),
    (designs.nodes_agree, broken(gtbench.Tree, columns=shifted_tree), "tests of its nodes"),
    (channels.well_formed, channel(lambda counts, seed: counts), "return bool"),
    (
        channels.repeatable,
        channel(lambda counts, seed: noise(counts, next(CALLS))),
        "default_rng(seed)",
    ),
    (channels.repeatable, channel(lambda counts, seed: noise(counts, 0), (0.1, 0)), "two seeds"),
    (channels.flips_as_declared, channel(noise, (0, 0.1)), "`flips` must be"),
    (channels.flips_as_declared, channel(noise, (0.11, 0)), "`flips` must be"),
    (decoders.leaves_input_alone, decoder(scribble), "change a copy"),
    (decoders.leaves_input_alone, decoder(scribble_by_force), "change a copy"),
    (decoders.returns_items, decoder(lambda view, items: items + 1), "from 0 to N - 1"),
    (decoders.returns_items, decoder(lambda view, items: items.repeat(2)), "np.unique"),
    (decoders.repeatable, decoder(lambda view, items: items[next(CALLS) % 2 :]), "keep no state"),
    (decoders.repeatable, guessing(lambda view: np.random.default_rng()), "view.rng"),
    (decoders.repeatable, guessing(lambda view: SHARED), "keep no state"),
    (
        decoders.copes_with_no_defectives,
        decoder(lambda view, items: items if len(items) else [0]),
        "upper bound",
    ),
    (
        decoders.copes_with_no_defectives,
        decoder(lambda view, items: items[items <= items.max()]),
        "must not raise",
    ),
    (decoders.solves_an_easy_case, decoder(lambda view, items: items[1:]), "erred in 10 of 10"),
]


@pytest.mark.parametrize(("check", "plugin", "advice"), BROKEN)
def test_a_broken_plugin_fails_its_check_with_advice(check, plugin, advice):
    with pytest.raises(AssertionError) as failure:
        gtbench.check(plugin)
    (line,) = (line for line in str(failure.value).splitlines() if f": {check.__doc__}: " in line)
    assert advice in line


@pytest.mark.parametrize("source", [lambda view: view.rng, lambda view: np.random])
def test_a_decoder_may_draw_from_the_trials_generator_or_a_global_one(source):
    gtbench.check(guessing(source))


def likeliest(count):
    """Reports `count(view)` items with the fewest negative tests, or none if none is plausible."""

    def decode(view, _):
        columns = view.design.columns(np.arange(view.problem.n))
        against = columns.sum_per_item(~view.read(columns.tests)) / columns.weights
        plausible = (against < 0.2).sum()
        return np.argsort(against)[: count(view, plausible) if plausible else 0]

    return decoder(decode)


@pytest.mark.parametrize(
    ("count", "warned"),
    [
        (lambda view, plausible: view.problem.k, True),
        (lambda view, plausible: min(plausible, view.problem.k), True),
        (lambda view, plausible: plausible, False),
    ],
)
def test_a_decoder_that_needs_exactly_k_defectives_gets_a_warning(recwarn, count, warned):
    plugins = Registry([likeliest(count)])
    decoders.warn_if_it_needs_k(
        sample_ladders(plugins.find("decoder", "broken"), "broken", plugins)
    )
    assert ["K is only an upper bound" in str(each.message) for each in recwarn] == [True] * warned


def test_every_check_has_a_broken_plugin():
    assert {check for check, _, _ in BROKEN} == {
        *designs.CHECKS,
        *channels.CHECKS,
        *decoders.CHECKS,
    }


def test_a_scheme_is_checked_with_its_own_keys(gt, tmp_path):
    (tmp_path / "mean.py").write_text(
        "import gtbench\n"
        "class Mean(gtbench.Scheme):\n"
        "    name, design, decoder = 'mean', 'near-constant', 'comp'\n"
        "    def choose(self, problem, given): return gtbench.Choice(tests=20)\n"
    )
    answer = gt("check mean bsc:0.3 --plugin mean.py")
    assert answer.status == 1
    assert "solves an easy case: mean erred" in answer.out
    assert "channel bsc:0.3: passed" in answer.out
