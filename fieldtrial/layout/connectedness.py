"""Which treatments are linked to which, by the blocks or the sites that they share."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def linked_groups(treatment: np.ndarray, block: np.ndarray) -> np.ndarray:
    """A code for each treatment, shared by those that meet in a block or are linked through others that do.

    Both arguments hold a code from 0 for each plot.
    """
    count = treatment.max() + 1
    size = count + block.max() + 1
    links = sparse.coo_array((np.ones(len(block)), (treatment, count + block)), shape=(size, size))
    return connected_components(links, directed=False)[1][:count]
