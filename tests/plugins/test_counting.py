"""A decoder that reports no count pays for its reads or its fetches, whichever are more."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from support import plan

import gtbench
from gtbench.model.decoder import read_only
from gtbench.model.fetching import arguments_of
from gtbench.results.tally import UNKNOWN
from gtbench.trials.trial import run_trial

N, WEIGHT, TESTS = 300, 6, 120
EVERYTHING = np.arange(N)


def record_of(work, spec=f"regular:weight={WEIGHT}+comp", **options):
    class Working(gtbench.Decoder):
        def decode(self, view):
            work(view)
            return []

    case = plan(spec, N, 4, budget=TESTS, **options)
    return run_trial(dataclasses.replace(case, decoder=Working()), 0)


def charge(work, *spec):
    return record_of(work, *spec).operations


@pytest.mark.parametrize(
    "fetch",
    [
        lambda design: design.columns(EVERYTHING),
        lambda design: [design.columns(part) for part in np.split(EVERYTHING, 3)],
        lambda design: list(design.batches()),
        lambda design: list(design.screen(read_only(np.ones(TESTS, bool)), 0)),
        lambda design: design.replace().columns(EVERYTHING),
        lambda design: dataclasses.replace(design).columns(EVERYTHING),
        lambda design: copy.copy(design).columns(EVERYTHING),
        lambda design: copy.deepcopy(design).columns(EVERYTHING),
    ],
)
def test_reading_all_outcomes_once_does_not_pay_for_the_columns(fetch):
    assert charge(lambda view: (view.read(np.arange(TESTS)), fetch(view.design))) == N * WEIGHT


def test_reads_and_fetches_are_not_added():
    def twice(view):
        view.read(np.tile(view.design.columns(EVERYTHING).tests, 2))

    assert charge(twice) == 2 * N * WEIGHT


def test_what_the_counted_primitives_hand_over_is_paid_for():
    screening = run_trial(plan(f"regular:weight={WEIGHT}+comp", N, 4, budget=TESTS), 0).operations
    assert charge(lambda view: view.survivors()) == screening
    more = charge(lambda view: (view.survivors(), view.design.columns(EVERYTHING[:5])))
    assert more == screening + 5 * WEIGHT


def test_a_trees_primitive_does_not_stand_for_the_decoders_own_count():
    def walk(view):
        view.design.positives(view, view.design.shape.top + 1, np.arange(8))

    tree = "tree:extra=3+split"
    assert charge(walk, tree) == 8
    assert charge(lambda view: (walk(view), view.design.columns(EVERYTHING)), tree) == 8 + N * 10
    assert charge(lambda view: (walk(view), view.outcomes), tree) == UNKNOWN


def test_a_decoder_that_counts_is_charged_what_it_reports_and_never_aborted_for_fetching():
    record = record_of(
        lambda view: (view.design.columns(EVERYTHING), view.count(7)), max_operations=100
    )
    assert (record.operations, record.aborted) == (7, False)


def test_fetching_past_the_limit_aborts():
    record = record_of(lambda view: view.design.columns(EVERYTHING), max_operations=100)
    assert (record.operations, record.aborted) == (100, True)


@pytest.mark.parametrize("nothing", [[], (), np.zeros(0), np.zeros((0, 3), int), [[], []]])
def test_reading_no_tests_gives_no_outcomes(nothing):
    view = gtbench.Observation(plan("dd", 99, 2).design, np.ones(9, bool))
    outcomes = view.read(nothing)
    assert (outcomes.shape, outcomes.dtype, view.operations) == (np.shape(nothing), bool, 0)


def test_a_decoder_can_send_its_design_to_another_process():
    design = plan("dd", 99, 2).design.replace(key=5)
    view = gtbench.Observation(design, np.ones(design.tests, bool))
    assert pickle.loads(pickle.dumps(view.design)) == design


@dataclasses.dataclass(frozen=True)
class Derived(gtbench.Design):
    """Works out a field of its own, from an argument that is not a field."""

    scale: dataclasses.InitVar[int] = 3
    stride: int = dataclasses.field(init=False)

    def __post_init__(self, scale):
        object.__setattr__(self, "stride", scale * self.key)

    def fit(self, budget):
        return self

    def columns(self, items):
        return gtbench.Columns.from_table(items, items[:, None] * self.stride % self.tests)


@pytest.mark.parametrize("spec", ["dd", "pst", "neon-noiseless", "saffron", "beam", Derived])
def test_the_design_that_a_decoder_sees_has_the_fields_of_the_plain_one(spec):
    own = Derived(problem=plan("dd", 99, 2).problem, tests=9)
    design = own if spec is Derived else plan(spec, 99, 2).design
    design = design.replace(key=5)
    seen = gtbench.Observation(design, np.ones(design.tests, bool)).design
    assert (repr(seen), dataclasses.asdict(seen)) == (repr(design), dataclasses.asdict(design))
    rebuilt = type(seen)(**arguments_of(design))
    assert np.array_equal(rebuilt.columns(EVERYTHING[:9]).tests, seen.columns(EVERYTHING[:9]).tests)
