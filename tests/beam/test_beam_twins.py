"""The compiled wide tree and beam decoder do what their plain twins do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import decode, plan
from twins.beam import PlainBeam, PlainTree, plain_polish, score
from twins.passes import PlainPasses

from gtbench.model.decoder import Aborted, Observation, read_only
from gtbench.trials.truth import count_defectives
from gtbench_beam.once import screening
from gtbench_beam.polishing import Roster, admit, polish

# Poor on purpose, so that lists are long, nodes are lost and the local search has work to do.
CASES = [
    ("beam:bits=5/2/2,rounds=6/4/7", 500, 5),
    ("beam:bits=4/3/1,rounds=5/5/6,keep=5,sweeps=2", 256, 6),
    ("beam:bits=1/3/4,rounds=2/6/9,zeta=2.5,cutoff=0.03", 131, 4),
    ("beam:bits=10/1,rounds=14/5,cutoff=0.01", 1100, 9),
    ("beam:bits=6,rounds=12", 40, 1),
    ("beam", 7, 7),
    ("beam", 1, 1),
]
# The twin rounds differently, so it may break an exact tie the other way, such as between 0.1^3 and
# the threshold of 0.001, or among idle nodes at the cap `keep`. These settings have no such tie.
CHANNELS = ["noiseless", "fpc:0.15", "fnc:0.11", "bsc:0.08", "bac:0.1,0.03"]


def draw(case, defectives, key):
    items = np.random.default_rng(key).choice(case.problem.n, defectives, replace=False)
    design = case.design.replace(key=key)
    counts = count_defectives(design, items)
    return design, items, counts, case.problem.channel.transmit(counts, key)


@pytest.mark.parametrize(("spec", "n", "k"), CASES)
def test_columns_and_counts_match_the_explicit_matrix(spec, n, k):
    design, items, counts, _ = draw(plan(spec, n, k, "bsc:0.05"), k, 2**63 - 5)
    matrix = PlainTree(design).matrix()
    tests = design.columns(np.arange(n)).tests.reshape(n, design.max_weight)
    assert tests.tolist() == [np.flatnonzero(column).tolist() for column in matrix.T]
    assert counts.tolist() == matrix[:, items].sum(axis=1).tolist()


def test_columns_keep_every_bit_of_the_largest_items():
    design = plan("beam", 2**60 - 3, 8).design.replace(key=11)
    for item in (2**60 - 4, 2**60 - 5, 2**53 + 1):
        assert design.columns(np.array([item])).tests.tolist() == PlainTree(design).column(item)


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize(("spec", "n", "k"), CASES)
def test_estimates_and_operations_match_the_twin(spec, n, k, channel):
    case = plan(spec + ("," if ":" in spec else ":") + "search=once", n, k, channel)
    for key, defectives in enumerate([k, k, k // 2, 0]):
        design, _, _, outcomes = draw(case, defectives, key)
        twin = PlainBeam(design, case.decoder, outcomes)
        assert decode(case.decoder, design, outcomes) == twin.decode()


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize(("spec", "n", "k"), CASES)
def test_the_search_in_passes_matches_its_twin(spec, n, k, channel, known):
    for key, defectives in enumerate([k, k, k // 2, 0]):
        keyed = spec + ("," if ":" in spec else ":") + "search=passes"
        case = plan(keyed, n, k, channel, defectives=defectives, known=known)
        design, _, _, outcomes = draw(case, defectives, key)
        twin = PlainPasses(design, case.decoder, outcomes, defectives if known else None)
        assert decode(case.decoder, design, outcomes) == twin.decode()


def test_screening_many_blocks_keeps_the_children_within_their_slack():
    design = plan("beam:bits=4/10,rounds=3/6", 15_000, 8, "bsc:0.1").design.replace(key=3)
    twin, rng = PlainTree(design), np.random.default_rng(3)
    outcomes = read_only(rng.random(design.tests) < 0.6)
    parents, slacks = np.array([0, 2, 3, 7, 8, 14]), np.array([6, -1, 0, 2, 5, 3])
    expected, reads = [], 0
    for family, (parent, slack) in enumerate(zip(parents.tolist(), slacks, strict=True)):
        for node in range(parent << 10, min((parent + 1) << 10, 15_000)):
            negatives = np.cumsum([0, *~outcomes[twin.tests(1, node)]])
            reads += np.count_nonzero(negatives[:-1] <= slack)
            if negatives[-1] <= slack:
                expected.append((node, family, slack - negatives[-1]))
    nodes, states, lookups = screening.screen(design.levels[1], outcomes, parents, slacks, 2**60)
    assert list(zip(nodes, *screening.unpack(states), strict=True)) == expected
    assert lookups == reads


@settings(max_examples=300)
@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 6), st.integers(0, 8))
def test_the_local_search_matches_its_twin_and_ends_where_no_move_helps(seed, size, most, price):
    rng = np.random.default_rng(seed)
    tests = rng.integers(4, size=(size, 5)) + 4 * np.arange(5)
    outcomes, start = rng.random(20) < 2 / 3, int(rng.integers(min(size, most) + 1))
    roster = Roster.empty(outcomes, [2, 3])._replace(
        tests=tests, chosen=np.zeros(size, bool), alone=np.zeros((size, 3, 2), np.int64)
    )
    lookups = admit(roster, np.arange(start))
    lookups += polish(roster, np.arange(size), (-4, 3), price, most, 2**60)
    rows, columns = set(np.flatnonzero(roster.chosen).tolist()), tests.tolist()
    worth = np.where(outcomes, 3, -4)
    assert (rows, lookups) == plain_polish(columns, worth, set(range(start)), price, most)
    neighbours = [rows ^ {i} for i in range(size)]
    neighbours += [rows ^ {i, j} for i in set(range(size)) - rows for j in rows]
    assert len(rows) <= most
    for other in neighbours:
        if len(other) <= most:
            assert score(columns, worth, other, price) <= score(columns, worth, rows, price)


def test_decoding_aborts_at_any_limit_below_its_count_and_at_no_other():
    case = plan("beam:search=passes", 2**20, 16, "bsc:0.05")
    design, _, _, outcomes = draw(case, 16, 5)
    estimate, operations = decode(case.decoder, design, outcomes)
    assert sorted(case.decoder.decode(Observation(design, outcomes, operations))) == estimate
    for limit in np.linspace(1, operations - 1, 60).astype(int):
        with pytest.raises(Aborted):
            case.decoder.decode(Observation(design, outcomes, int(limit)))


@pytest.mark.parametrize("positive", [False, True])
def test_screening_a_level_too_wide_to_finish_stops_soon_after_the_limit(positive):
    design = plan("beam:bits=60,rounds=20", 2**60, 8).design
    root, limit = np.zeros(1, np.int64), 10**5
    *_, lookups = screening.screen(
        design.levels[0], read_only(np.full(design.tests, positive)), root, root, limit
    )
    assert limit < lookups < 1.2 * limit
