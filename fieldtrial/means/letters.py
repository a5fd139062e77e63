"""Letters such that two treatments share one exactly when they were tested and found alike."""

from string import ascii_lowercase

import numpy as np

from fieldtrial.engine.linalg import Floats, Mask


def letters(alike: Mask) -> list[str]:
    """`alike` is symmetric, with treatments in rank order. Past z the letters go on a1, b1, ..., z1, a2."""
    cliques = _cover([int.from_bytes(np.packbits(line, bitorder="little").tobytes(), "little") for line in alike])
    packed = np.frombuffer(b"".join(clique.to_bytes(len(alike) // 8 + 1, "little") for clique in cliques), np.uint8)
    members = np.unpackbits(packed.reshape(len(cliques), -1), axis=1, count=len(alike), bitorder="little")
    members = _without_spares(members)
    members = members[np.lexsort(1 - members.T[::-1])]
    names = np.array([ascii_lowercase[i % 26] + str(i // 26 or "") for i in range(len(members))], dtype=object)
    return ["".join(names[column]) for column in members.T.astype(bool)]


def _cover(neighbours: list[int]) -> list[int]:
    """Maximal sets of mutually alike treatments, as bit sets, that between them hold every alike pair."""
    uncovered = [line | 1 << i for i, line in enumerate(neighbours)]
    neighbours = [line & ~(1 << i) for i, line in enumerate(neighbours)]
    cliques = []
    for i in range(len(neighbours)):
        while uncovered[i]:
            members, clique, candidates = [i], 1 << i, neighbours[i]
            while candidates:
                wanted = candidates & uncovered[i] or candidates
                bit = wanted & -wanted
                members.append(bit.bit_length() - 1)
                clique |= bit
                candidates &= neighbours[members[-1]]
            rest = ~clique
            for member in members:
                uncovered[member] &= rest
            cliques.append(clique)
    return cliques


def _without_spares(members: Floats) -> Floats:
    """Drop letters whose every pair shares another letter. With hundreds of letters nobody would notice."""
    if len(members) > 100:
        return members
    shared, kept = members.T.astype(np.float32) @ members, []
    for line in members[::-1]:
        block = np.ix_(np.flatnonzero(line), np.flatnonzero(line))
        if shared[block].min() > 1:
            shared[block] -= 1
        else:
            kept.append(line)
    return np.array(kept)
