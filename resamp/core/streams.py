"""Random streams named by what they are for, so that no result depends on the order of work."""

import hashlib
from functools import lru_cache

import numpy as np


def stream(seed: int, *key: str | int) -> np.random.Generator:
    """The generator for `key` under `seed`. Different keys give independent streams."""
    digest = hashlib.sha256(repr([str(part) for part in (seed, *key)]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest, "little"))


def new_seed(rng: np.random.Generator) -> int:
    """A seed for a family of keyed streams, drawn from a generator."""
    return int(rng.integers(2**63))


@lru_cache(64)  # each series of a file asks for the same few, and a generator is slow to make
def keyed_seed(seed: int, *key: str | int) -> int:
    """The seed for the family of streams that `key` names under `seed`."""
    return new_seed(stream(seed, *key))
