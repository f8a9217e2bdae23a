"""How much there is to learn, in bits."""

import math


def entropy(p: float) -> float:
    """The binary entropy h(p), also where 1 - p rounds to 1."""
    return -(p * math.log(p) + (1 - p) * math.log1p(-p)) / math.log(2) if 0 < p < 1 else 0.0


def bits_to_learn(n: int, k: int, prevalence: float | None = None) -> float:
    """lg C(N, K), or N h(P) at a prevalence."""
    if prevalence is not None:
        return n * entropy(prevalence)
    k = min(k, n - k)
    rest = n - k
    if rest < 1000:
        return math.log2(math.comb(n, k))
    # Stirling's series for ln(N! / (N - K)!). A difference of lgammas would lose it at 2^60.
    falling = k * (math.log(n) - 1) - (rest + 0.5) * math.log1p(-k / n)
    falling += (1 / n - 1 / rest) / 12
    return (falling - math.lgamma(k + 1)) / math.log(2)
