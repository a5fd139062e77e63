"""The trial and its grid, neighbour matrices, design recognition and randomised layouts."""
