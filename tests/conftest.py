"""Settings for all tests, which are slow, and which only `make test-release` runs."""

import math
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
    "tests/hdl/test_chip.py",
    "tests/hdl/test_data_sheet.py",
    "tests/hdl/test_dpi_bench.py",
    "tests/hdl/test_export.py",
    "tests/hdl/test_microcode.py::test_a_random",
    "tests/hdl/test_review.py::test_it_is_clean",
    "tests/hdl/test_standard_cells.py",
    "tests/cli/test_adjustable.py",
    "tests/cli/test_board.py",
    "tests/cli/test_commands.py::test_verify_reports_each_bench_as_junit",
    "tests/cli/test_scores.py::test_every_knob_of_a_preset_turns_to_another_sound_spec[delineate]",
    "tests/cli/test_supervision.py",
    "tests/cli/test_sweep.py",
    "tests/reference/test_float_engine.py",
    "tests/reference/test_golden_model.py",
    "tests/reference/test_planner.py",
    "tests/reference/test_random_systems.py",
    "tests/reference/test_stopped_heart.py",
    "tests/reference/test_trusted_plans.py::test_a_wild",
    "tests/reference/test_weights.py",
    "tests/docs/test_benchmark_commands.py",
    "tests/docs/test_commands.py",
    "tests/cli/test_commands.py::test_verify_flips_bits",
    "tests/cli/test_streams.py::test_any_chunk_size",
    "tests/cli/test_upside_down.py",
    "tests/cli/test_written_formats.py",
    "tests/hdl/test_architectures.py::test_the_schedule_of_a_stored_plan",
    "tests/hdl/test_microcode.py::test_a_stored_plan",
    "tests/reference/test_c_model.py::test_trackers_wherever",
    "tests/reference/test_compression.py::test_each_channel_keeps",
    "tests/reference/test_tracker.py::test_chunks_have_no_effect",
)
# They route a family again, try a vendor's cells or a cluster, follow a page through a whole flow,
# or compile a huge core.
RELEASE = (
    "tests/boards/test_build.py::test_a_large_preset",
    "tests/boards/test_build.py::test_a_pipelined_bitstream",
    "tests/boards/test_build.py::test_the_router_derives_the_asked_clock_from_the_pll",
    "tests/boards/test_spi_adc.py::test_it_builds",
    "tests/boards/test_vendors.py::test_a_users_platform_gets_a_bitstream",
    "tests/cli/test_clusters.py::test_a_wait_for_workers",
    "tests/docs/test_benchmark_commands.py",
    "tests/docs/test_commands.py::test_a_page_can_be_followed[chip-designer.md]",
    "tests/docs/test_commands.py::test_a_page_can_be_followed[fpga-engineer.md]",
    "tests/hdl/test_export.py::test_an_asic_core_is_right_whatever_it_powers_up_with[folded]",
    "tests/sim/test_flag_cores.py::test_the_core_equals_the_golden_model[prompt, lanes]",
    "tests/sim/test_lattice_cores.py::test_order_16_fits_the_icebreaker",
    "tests/sim/test_netlist.py::test_a_multiplier_that_loses_its_sign",
    "tests/sim/test_netlist.py::test_a_pipelined_netlist",
    "tests/sim/test_netlist.py::test_a_word_unit_keeps_its_bits",
    "tests/sim/test_netlist.py::test_each_familys_netlist_equals_the_golden_model[arty_a7_35]",
    "tests/sim/test_netlist.py::test_each_familys_netlist_equals_the_golden_model[de10_nano]",
    "tests/sim/test_rtl_engine.py::test_random_specs_equal_the_golden_model[102]",
)
# These start first, so that no processor ends up alone with a long test.
LONGEST = (
    "tests/test_names.py::test_the_identifiers",
    "tests/sim/test_netlist.py",
    "tests/boards/test_build.py",
    "tests/sim/test_tracker_cores.py",
    "tests/sim/test_verify.py",
    "tests/sim/test_rtl_engine.py",
    "tests/sim/test_detectors.py",
    "tests/formal/test_proofs.py",
)


def pytest_itemcollected(item):
    if item.nodeid.startswith(SLOW):
        item.add_marker(pytest.mark.slow)
    if item.nodeid.startswith(RELEASE):
        item.add_marker(pytest.mark.release)


def pytest_collection_modifyitems(items):
    def place(item):
        return next(
            (n for n, start in enumerate(LONGEST) if item.nodeid.startswith(start)), math.inf
        )

    items.sort(key=place)
