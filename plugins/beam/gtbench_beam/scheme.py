"""`beam`, gtbench's own scheme: a wide tree, searched by likelihood."""

from dataclasses import dataclass

import gtbench


@dataclass(frozen=True)
class BeamScheme(gtbench.Scheme):
    """Beam search with belief propagation on a wide tree. Our own: measured, not proved."""

    name = "beam"
    design = "wide-tree"
    decoder = "beam"
    made_for = ("bsc", "bac", "fpc", "fnc", "noiseless")
