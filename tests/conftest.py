"""Settings for all tests, and which are slow: `make test` leaves those to `make test-slow`."""

import os

import pytest

# Each processor has a test of its own, and threads of BLAS that compete for one take far longer.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# By the start of their ids: they compile many designs, or check against very precise arithmetic.
SLOW = (
    "tests/boards/",
    "tests/formal/",
    "tests/sim/",
    "tests/hdl/test_buses.py",
    "tests/hdl/test_dpi_bench.py",
    "tests/hdl/test_export.py",
    "tests/hdl/test_microcode.py::test_a_random",
    "tests/hdl/test_standard_cells.py",
    "tests/cli/test_board.py",
    "tests/cli/test_sweep.py",
    "tests/reference/test_float_engine.py",
    "tests/reference/test_golden_model.py",
    "tests/reference/test_planner.py",
    "tests/reference/test_random_systems.py",
    "tests/reference/test_trusted_plans.py::test_a_wild",
    "tests/reference/test_weights.py",
    "tests/docs/test_benchmark_commands.py",
    "tests/docs/test_commands.py",
)


def pytest_itemcollected(item):
    if item.nodeid.startswith(SLOW):
        item.add_marker(pytest.mark.slow)
