import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real trials and reference values that lies beside the checkout."""
    if not (SHARED / "trials").is_dir():
        reason = "the real trials and reference values are not in ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def driver(downloads):
    from tests.web.browser import CHROMIUM, DRIVER, chromium  # only the tests of pages need selenium

    if not (CHROMIUM and DRIVER):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium or chromedriver is not on PATH")
    with chromium(downloads) as found:
        yield found
