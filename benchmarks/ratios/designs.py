"""The cost of a trial on each design of fixed rounds, over that on `near-constant`.

    python benchmarks/ratios/designs.py

The designs are timed in turns, in one run on one core, and the medians are compared.
"""

from speed import medians, per_trial, plan

N = 2**18
SIZES = [(16, 400), (256, 6000)]
DESIGNS = ["regular", "kautz-singleton"]


def against_near_constant():
    print("A whole trial of dd at N = 2^18, over one on near-constant")
    for k, tests in SIZES:
        cases = [plan(f"{name}+dd", N, k, budget=tests) for name in ["near-constant", *DESIGNS]]
        yardstick, *others = medians(*map(per_trial, cases))
        for name, ours in zip(DESIGNS, others, strict=True):
            size = f"K = {k}, M = {tests:,}"
            times = f"{ours * 1e3:.2f} ms, {yardstick * 1e3:.2f} ms"
            print(f"  {name:17}{size:20}{ours / yardstick:5.1f} x   ({times})")


if __name__ == "__main__":
    against_near_constant()
