"""The exact top-k of a whole layer's scores, which have no structure to exploit."""

import math

import numpy as np
from data import Floats, Indices

# Every so many scores go into the sample. A prime, so that it meets all units and all inputs.
STRIDE = 101
# The sample's bound lies this many standard deviations below where the k-th score is expected.
MARGIN = 4


def largest(scores: Floats, k: int) -> Indices:
    """The places of the k largest, in order. Only the scores above a bound from a sample are partitioned."""
    sample = scores[::STRIDE]
    rank = min(len(sample), math.ceil(k / STRIDE + MARGIN * math.sqrt(k / STRIDE)))
    places = (scores >= np.partition(sample, -rank)[-rank]).nonzero()[0]
    if len(places) < k:
        places = np.arange(len(scores))
    winners: Indices = places.take(among(scores.take(places, mode="wrap"), k), mode="wrap")
    return winners


def among(sizes: Floats, k: int) -> Indices:
    """Like argpartition, but faster, and in an order that is kind to the cache."""
    least = np.partition(sizes, -k)[-k]
    winners: Indices = (sizes >= least).nonzero()[0]
    if len(winners) > k:
        return np.delete(winners, (sizes.take(winners) == least).nonzero()[0][k - len(winners) :])
    return winners
