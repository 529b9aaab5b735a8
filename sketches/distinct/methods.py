"""The choice among the sketches that count distinct values."""

from typing import TypeAlias

from ..core.errors import suggestion
from ..core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED, check_seed
from .hyperloglog import HyperLogLog
from .loglog import LogLog
from .minhash import MinHash

METHODS = ("hyperloglog", "minhash", "loglog")
"""The first is the default."""

DistinctSketch: TypeAlias = HyperLogLog | MinHash | LogLog


def distinct_sketch(
    method: str,
    *,
    error: float | None = None,
    confidence: float = DEFAULT_CONFIDENCE,
    seed: int = DEFAULT_SEED,
    precision: int | None = None,
    k: int | None = None,
    hash: str | None = None,
) -> DistinctSketch:
    """An empty sketch, with its own default hash unless ``hash`` names one.

    ``seed`` does not change HyperLogLog's hash, which other systems share.
    """
    if method not in METHODS:
        raise ValueError(f'method cannot be "{method}"; {suggestion(str(method), METHODS)}')
    chosen = {} if hash is None else {"hash": hash}
    if method == "minhash":
        if precision is not None:
            raise ValueError('method="minhash" is sized by k or error, not by precision')
        return MinHash(error=error, confidence=confidence, k=k, seed=seed, **chosen)
    if k is not None:
        raise ValueError(f'method="{method}" is sized by precision or error, not by k')
    if method == "loglog":
        if hash is not None:
            raise ValueError(
                f'method="loglog" has only its own hash, so it cannot take hash="{hash}"'
            )
        return LogLog(error=error, confidence=confidence, precision=precision, seed=seed)
    check_seed(seed)
    return HyperLogLog(error=error, confidence=confidence, precision=precision, **chosen)
