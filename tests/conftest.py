import pytest


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_sessionfinish(session):
    """A green run must mean that the tests ran."""
    config = session.config
    stats = config.pluginmanager.get_plugin("terminalreporter").stats
    no_mpi_test = not any("mpi" in report.keywords for report in stats.get("passed", []))
    if (config.getoption("--no-skips") and stats.get("skipped")) or (
        config.getoption("--with-mpi") and no_mpi_test
    ):
        print("\nfailed: tests that had to run were skipped")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
