"""A known run, written in many shapes, gives the right samples or a refusal, and nothing else."""

import random
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from gtbench import InputError
from gtbench.pooling.matrix import read_matrix
from gtbench.pooling.outcomes import read_outcomes

pytestmark = pytest.mark.filterwarnings("ignore")

WELLS = [f"{row}{column}" for row in "ABCD" for column in range(1, 13)]
# How a design names pool i, and how the outcomes may spell that.
SERIES = {
    "P{}": ["P{}", "Pool {}", "{}", "p{:02}"],
    "Pool {}": ["Pool {}", "P{}", "pool_{}"],
    "{}": ["{}", "P{}"],
    "Mix {}": ["Mix {}", "MIX {}"],
}
CALLS = [("1", "0"), ("Positive", "Negative"), ("+", "-"), ("✓", "✗"), ("Detected", "ND")]
NO_SIGNAL = ["Undetermined", "", "ND", ">40", "39.6", "NaN", "0"]
FLAGS = [
    ("Omit", "false", "true"),
    ("QC", "ok", "Failed"),
    ("Include", "1", "0"),
    ("Status", "Done", "Stopped"),
    ("Note", "", "not tested"),
]


class Run:
    """A design in which each sample is in two pools, and the rows of its two files."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        m = rng.randint(5, 9)
        pairs = list(combinations(range(m), 2))
        ring = [(i, i + 1) for i in range(m - 1)]
        pairs = ring + rng.sample([pair for pair in pairs if pair not in ring], 4)
        naming = rng.choice(["S{}", "{}", "lab-{}x"])
        self.samples = {naming.format(i): pools for i, pools in enumerate(pairs, 1)}
        self.positive = {p for pools in rng.sample(pairs, rng.randint(1, 2)) for p in pools}
        self.right = {name for name, pools in self.samples.items() if set(pools) <= self.positive}
        self.wells = rng.sample(WELLS[: rng.choice([m + 3, 48])], m + 3)
        series = rng.choice([*SERIES, None])
        self.by_well, spelling = not series, rng.choice(SERIES.get(series, ["Tube {}"]))
        self.pools = [series.format(i + 1) if series else self.wells[i] for i in range(m)]
        self.names = [spelling.format(i + 1) for i in range(m)]
        self.threshold = rng.choice([37, 37, None])
        self.design, self.columns = self.write_design(), self.write_outcomes()

    def write_design(self):
        rng, samples = self.rng, self.samples
        held = {x: [s for s in samples if i in samples[s]] for i, x in enumerate(self.pools)}
        held = dict(rng.sample(sorted(held.items()), len(held)))
        self.shape = rng.choice(["table", "ticks", "pairs", "merged", "cell", "columns"])
        if self.shape == "table":
            rows = [[x, *(int(s in held[x]) for s in samples), rng.randint(0, 1)] for x in held]
            rows = [["Pool", *samples, rng.choice(["Result", "Total", "PCR result"])], *rows]
            return rows if rng.random() < 0.5 else [row[:-1] for row in rows]
        if self.shape == "ticks":
            return [
                ["Sample", *held],
                *([s, *("✓" * (s in held[x]) for x in held)] for s in samples),
            ]
        if self.shape == "cell":
            return [["Pool", "Samples"], *([x, " ".join(held[x])] for x in held)]
        if self.shape == "columns":
            width = max(map(len, held.values()))
            titles = [rng.choice(["Sample", f"Sample {i + 1}"]) for i in range(width)]
            return [["Pool", *titles], *([x, *held[x]] for x in held)]
        rows = [[x, s, 5, "yes", 1] for x in held for s in held[x]]
        if self.shape == "pairs":
            rng.shuffle(rows)
        else:
            rows = [[x * (s == held[x][0]), s, *rest] for x, s, *rest in rows]
        return [["Pool", "Sample ID", "Volume", "Include", "Plate"], *rows]

    def write_outcomes(self):
        """Columns by their headings. The first lines are the pools', and then come three spare."""
        rng, m = self.rng, len(self.pools)
        yes, no = rng.choice(CALLS)
        found = [i in self.positive for i in range(m)] + [False, True, False]
        if self.threshold:
            self.outcome = rng.choice(["Ct", "Cq", "CT", "Ct N1", "Ct Mean", "Cp"])
            values = [f"{rng.uniform(15, 36):.1f}" if x else rng.choice(NO_SIGNAL) for x in found]
        else:
            self.outcome = rng.choice(["Result", "Call", "Final result"])
            values = [yes if x else no for x in found]
        self.naming = "Well" if self.by_well else rng.choice(["Pool", "Sample Name", "Name"])
        names = [*self.names, "NTC", "PC", ""]
        decoys = {
            "Well": [rng.choice([w, f"{w[0]}{w[1:]:0>2}"]) for w in self.wells],
            "No.": rng.sample(range(1, m + 4), m + 3),
            "Tube": rng.sample([f"Tube {i + 1}" for i in range(m + 3)], m + 3),
            "Plate": [1] * (m + 3),
            "Target": ["N1"] * (m + 3),
            "Omit": ["false"] * (m + 3),
            "Comment": [""] * (m + 3),
            "Ct SD": [f"{rng.random():.2f}" for _ in names],
            "Ct (IC)": [f"{rng.uniform(22, 27):.1f}" for _ in names],
            "Amp Status": ["Amp" if x else "No Amp" for x in found],
            "Size": [rng.randint(2, 9) for _ in names],
            "Tm": [f"{rng.uniform(70, 85):.1f}" for _ in names],
        }
        columns = dict(rng.sample(sorted(decoys.items()), rng.randint(0, 6)))
        columns[self.naming] = decoys["Well"] if self.by_well else names
        return columns | {self.outcome: values}

    def plant(self, mistake):
        rng, columns = self.rng, self.columns
        line, other = rng.sample(range(len(self.pools)), 2)
        size, names = len(columns[self.outcome]), columns[self.naming]
        wrong = "Negative" if line in self.positive else "21.0" if self.threshold else "1"
        if mistake == "mistyped name":
            names[line] = rng.choice([f"{names[line]}x", f"Q{names[line][1:]}", "", "P77"])
        elif mistake == "another pool's name":
            names[line] = names[other]
        elif mistake == "lost line":
            for cells in columns.values():
                del cells[line]
        elif mistake == "mistyped outcome":
            columns[self.outcome][line] = rng.choice(["2x.1", "?", "#REF!", ">30", "-3"])
        elif mistake == "flagged well":
            title, good, bad = rng.choice(FLAGS)
            columns[title] = [bad if i == line else good for i in range(size)]
            columns[self.outcome][line] = wrong
        elif mistake == "second dye":
            for cells in columns.values():
                cells.append(cells[line])
            columns["Dye"], columns[self.outcome][line] = ["FAM"] * (size + 1), wrong
            columns["Dye"][line] = "VIC"
        elif mistake == "second target":
            title = "Ct N2" if self.threshold else "Result 2"
            columns[title], columns[self.outcome] = columns[self.outcome], [wrong] * size
            self.columns = {"Ct" if x == "Ct Mean" else x: columns[x] for x in columns}
        elif mistake == "untrue pair" and self.shape in ("pairs", "merged"):
            rest = rng.choice([[0, "yes", 1], [5, "no", 1], [5, "yes", 2]])
            self.design[0][-1] = rng.choice(["Plate", "Day", "Source box"])
            self.design.append([self.pools[line], rng.choice(sorted(self.right)), *rest])

    def save(self, write):
        """The two files, with the outcomes' lines and columns in any order."""
        rng, mark = self.rng, self.rng.choice(",;\t")
        titles = rng.sample(sorted(self.columns), len(self.columns))
        lines = list(zip(*map(self.columns.get, titles), strict=True))
        above = rng.choice([[], [["Results of run 12"], []], [["Block", 96], ["Status", "Done"]]])
        outcomes = [*above, titles, *rng.sample(lines, len(lines))]
        texts = (
            "\n".join(mark.join(map(str, r)) for r in rows) for rows in (self.design, outcomes)
        )
        return list(map(write, texts, ["design.csv", "outcomes.csv"]))


def verdict(seed, mistake, write):
    """Whether COMP, on what is read, is `right` or `wrong`. Or the refusal."""
    run = Run(seed)
    run.plant(mistake)
    design, outcomes = run.save(write)
    try:
        results = read_outcomes(outcomes, threshold=run.threshold)
        pooling = read_matrix(design, fits=results.fits)
        positive = results.align(pooling.pool_axis)
    except InputError as error:
        return str(error)
    columns = pooling.fixed.columns
    pools = np.split(columns.tests, columns.starts[1:-1])
    found = {name for name, own in zip(pooling.samples, pools, strict=True) if positive[own].all()}
    return "right" if found == run.right else "wrong"


MISTAKES = [
    "mistyped name",
    "another pool's name",
    "lost line",
    "mistyped outcome",
    "flagged well",
    "second dye",
    "second target",
    "untrue pair",
]


def test_a_run_without_a_mistake_is_read_rightly_in_every_shape(write):
    assert Counter(verdict(seed, None, write) for seed in range(200)) == {"right": 200}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_planted_mistake_never_gives_another_answer(mistake, write):
    verdicts = {seed: verdict(seed, mistake, write) for seed in range(60)}
    assert [seed for seed in verdicts if verdicts[seed] == "wrong"] == []
    assert set(verdicts.values()) != {"right"}
