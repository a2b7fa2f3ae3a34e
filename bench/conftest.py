"""`pytest --benchmark` runs this folder in place of the tests, and prints its findings last."""

from collections import defaultdict
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent
TABLES = pytest.StashKey[dict[str, list[str]]]()


def pytest_addoption(parser):
    parser.addoption("--benchmark", action="store_true", help="run bench/ in place of the tests")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    config.stash[TABLES] = defaultdict(list)
    wanted = config.getoption("benchmark", False)
    if config.args_source is pytest.Config.ArgsSource.TESTPATHS:
        config.args[:] = [path for path in config.args if (path == FOLDER.name) == wanted]
    if wanted:
        if not config.pluginmanager.hasplugin("benchmark"):
            raise pytest.UsageError('--benchmark needs pytest-benchmark: pip install ".[test]"')
        options = config.option
        options.benchmark_columns = options.benchmark_columns or ["min", "median", "rounds"]


def pytest_runtest_setup(item):
    if not item.config.getoption("benchmark", False):
        pytest.skip("benchmarks run with pytest --benchmark")


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


@pytest.fixture
def tables(pytestconfig):
    """The lines to print at the end, under their headings."""
    return pytestconfig.stash[TABLES]


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    for heading, lines in config.stash[TABLES].items():
        terminalreporter.section(heading)
        terminalreporter.write_line("\n".join(lines))
