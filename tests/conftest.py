import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_folder():
    """Real data sets belong to others and are not in the repository."""
    folder = os.environ.get("SCVX_DATA")
    if not folder:
        pytest.skip("set SCVX_DATA to a folder with the real data sets")
    return Path(folder)


def pytest_addoption(parser):
    parser.addoption("--refresh-pages", action="store_true", help="rewrite the output and figures in docs/")


def pytest_configure(config):
    config.addinivalue_line("markers", "requires_r(*packages): skip without R, rpy2 and these R packages")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("requires_r"):
        from support.r import skip_without_r

        skip_without_r(*mark.args)
