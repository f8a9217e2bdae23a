"""The baselines: binary splitting, Price-Scarlett-Tan, and classical decoders on flat designs."""

import gtbench
from gtbench_baselines.flat.bernoulli import Bernoulli
from gtbench_baselines.flat.bp import Bp
from gtbench_baselines.flat.comp import Comp, Dd
from gtbench_baselines.flat.kautz_singleton import KautzSingleton
from gtbench_baselines.flat.lp import Lp
from gtbench_baselines.flat.ncomp import Ncomp
from gtbench_baselines.flat.ndd import Ndd
from gtbench_baselines.flat.near_constant import NearConstant
from gtbench_baselines.flat.regular import Regular
from gtbench_baselines.flat.schemes import (
    BpScheme,
    CompScheme,
    DdScheme,
    LpScheme,
    NcompScheme,
    ScompScheme,
)
from gtbench_baselines.flat.scomp import Scomp
from gtbench_baselines.flat.sss import Sss
from gtbench_baselines.splitting.schemes import BinarySplitting, Pst
from gtbench_baselines.splitting.split import Split
from gtbench_baselines.splitting.subtree import Subtree


@gtbench.hookimpl
def gtbench_designs() -> list[type[gtbench.Design]]:
    return [Bernoulli, NearConstant, Regular, KautzSingleton]


@gtbench.hookimpl
def gtbench_decoders() -> list[type[gtbench.Decoder]]:
    return [Split, Subtree, Comp, Dd, Scomp, Sss, Ncomp, Ndd, Bp, Lp]


@gtbench.hookimpl
def gtbench_schemes() -> list[type[gtbench.Scheme]]:
    return [
        BinarySplitting,
        Pst,
        CompScheme,
        DdScheme,
        ScompScheme,
        NcompScheme,
        BpScheme,
        LpScheme,
    ]
