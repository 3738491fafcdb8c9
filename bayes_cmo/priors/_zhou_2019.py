"""The three pairs of priors that Zhou 2019 gives to OCOM."""

from bayes_cmo._runtime.errors import InputError, whole
from bayes_cmo.biology import PooledMortality, r_from_pooled_mortality, r_from_resilience
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Mixture, Prior
from bayes_cmo.priors._from_catch import final_b_k_range, zhou_b_k
from bayes_cmo.priors._predicted import b_k_from_catch


def zhou_2019(
    stock: Stock,
    *,
    method: int,
    M: PooledMortality | float | None = None,
    sigma: float | None = None,
    estimate: float | None = None,
    resilience: str | None = None,
) -> dict[str, Prior]:
    """The priors `r` and `final_b_k` of a method of Zhou 2019, for ``OCOM(stock, **priors)``.

    Method 1 takes r from `M` and `sigma` (see `r_from_pooled_mortality`), and final B/K from the
    skew normal around `estimate`, by default that of the boosted trees. Method 2 takes CMSY's
    ranges, from `resilience` and the last catch. Method 3 mixes the two equally, for r and,
    independently, for final B/K.
    """
    method, pairs = whole("method", method, most=3), []
    if method != 2:
        if M is None:
            raise InputError(f"Method {method} needs M.")
        b_k = b_k_from_catch(stock, method="zhou") if estimate is None else zhou_b_k(estimate)
        pairs.append((r_from_pooled_mortality(M, sigma=sigma), b_k))
    if method != 1:
        if resilience is None:
            raise InputError(f"Method {method} needs resilience.")
        pairs.append(
            (r_from_resilience(resilience, scheme="cmsy"), final_b_k_range(stock, scheme="cmsy"))
        )
    r, final_b_k = pairs[0] if method < 3 else map(Mixture, zip(*pairs, strict=True))
    return {"r": r, "final_b_k": final_b_k}
