"""`beam`, gtbench's own scheme: a wide tree, searched by likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gtbench


@dataclass(frozen=True)
class BeamScheme(gtbench.Scheme):
    """Beam search with belief propagation on a wide tree. Our own: measured, not proved."""

    name = "beam"
    design = "wide-tree"
    decoder = "beam"
    made_for = ("bsc", "bac", "fpc", "fnc", "noiseless")

    def choose(self, problem: gtbench.Problem, given: Mapping[str, Any]) -> gtbench.Choice:
        return gtbench.Choice({"search": "passes"})
