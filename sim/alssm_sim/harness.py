"""A plan's core, compiled with `harness.v` and `harness.cpp` into a shared library."""

import ctypes
import logging
from importlib import metadata
from pathlib import Path

import alssm
import alssm_hdl
from alssm.plan.plan import Plan
from alssm_hdl.architectures import is_folded
from alssm_hdl.axi import AxiCore
from alssm_hdl.beats import LANE_BITS, port_fields
from alssm_hdl.lanes import lane_count
from alssm_hdl.verilog.design import to_verilog
from alssm_sim.cache import cached
from alssm_sim.verilator import Program, compile_design

_log = logging.getLogger(__name__)

_DRIVER, _WRAPPER = (Path(__file__).with_suffix(suffix) for suffix in (".cpp", ".v"))
_PORTS = {
    "SAMPLE": "s_axis_tdata",
    "WEIGHT": "s_axis_tuser",
    "EVENT": "m_axis_tdata",
    "ESTIMATE": "estimate_axis_tdata",
    "TRACE": "trace_axis_tdata",
}
# One optimised function runs half as fast again, but its compile time grows with the square of
# its size.
_MOST_VERILOG_FOR_ONE_FUNCTION = 500_000


def load_harness(plan: Plan, architecture: str) -> ctypes.CDLL:
    """The functions of `harness.cpp`, compiled for a plan unless the cache has them."""
    # The generator's source stands in for the Verilog, which takes seconds to write.
    folders = [Path(package.__file__ or "").parent for package in (alssm, alssm_hdl)]
    sources = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    sources += [Path(__file__), _DRIVER, _WRAPPER]
    ingredients = [file.read_text("utf-8") for file in sources]
    ingredients += [plan.to_json(), architecture]
    ingredients += [metadata.version("amaranth"), metadata.version("verilator")]
    path = cached("core.so", ingredients, lambda product: _compile(plan, architecture, product))

    library, pointer, flag = ctypes.CDLL(str(path)), ctypes.c_void_p, ctypes.c_bool
    library.harness_open.restype = pointer
    library.harness_push.argtypes = [pointer, pointer, pointer, ctypes.c_size_t, flag]
    library.harness_push.restype = flag
    library.harness_words.argtypes = [pointer, ctypes.c_int, pointer]
    library.harness_words.restype = pointer
    return library


def _compile(plan: Plan, architecture: str, product: Path) -> None:
    _log.info("Compiling the core with Verilator (once for each design)")
    core = AxiCore(plan, architecture=architecture, trace=True)
    verilog = to_verilog(core, "core").text + _WRAPPER.read_text("utf-8")
    ports = port_fields(plan, trace=True)
    is_small = is_folded(architecture) or len(verilog) <= _MOST_VERILOG_FOR_ONE_FUNCTION
    program = Program(
        _DRIVER,
        verilator_flags=[
            *("-O3", "--x-assign", "fast", "--flatten"),
            *("--output-split-cfuncs", "0" if is_small else "2000"),
            *(["-DHAS_WEIGHTS"] if plan.weight_bits else []),
            *(["-DHAS_ESTIMATES"] if plan.estimates else []),
            *(
                f"-D{name}_BITS={LANE_BITS * lane_count(ports.get(port, {}))}"
                for name, port in _PORTS.items()
            ),
        ],
        compiler_flags=[
            "-O2" if is_small else "-O1",
            *("-fno-tree-vectorize", "-fvisibility-inlines-hidden", "-fno-semantic-interposition"),
            f"-DLATENCY={core.latency}",
            f"-DPADDING={core.cycles_per_recording}LL",
        ],
        linker_flags=["-shared"],
    )
    compile_design(verilog, "harness", program, product)
