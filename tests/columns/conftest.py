import pandas as pd
import pytest


@pytest.fixture
def book():
    """Four varieties in three complete replicates, each a row of one field."""
    return pd.DataFrame(
        {
            "variety": list("ABCDBDACDCBA"),
            "rep": [1] * 4 + [2] * 4 + [3] * 4,
            "row": [1] * 4 + [2] * 4 + [3] * 4,
            "col": [1, 2, 3, 4] * 3,
            "yield": [4.1, 5.2, 6.3, 7.4, 5.5, 7.6, 4.7, 6.8, 7.9, 6.0, 5.1, 4.2],
        }
    )
