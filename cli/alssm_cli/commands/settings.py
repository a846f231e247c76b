"""`alssm settings` prints the writes that load a spec into an adjustable core."""

import logging
from argparse import Namespace
from collections.abc import Iterator

from alssm import Plan, load_spec, load_writes, open_core
from alssm.compiler.plan.untuned import core_hash
from alssm_cli.inputs.families import loaded_plan

_log = logging.getLogger(__name__)


def settings(arguments: Namespace) -> None:
    family = open_core(arguments.core)
    built = family.spec.input
    channels = arguments.channels or (built.channels if built.separate else None)
    spec = load_spec(arguments.spec, rate=arguments.rate or built.rate, channels=channels)
    plan = loaded_plan(arguments, family, spec)
    print(*(_as_c(plan) if arguments.format == "c" else _as_csv(plan)), sep="\n")
    bounds = {"each LCR": plan.error.arithmetic} if plan.logarithms else {}
    listed = ", ".join(f"{n} {e:.3g}" for n, e in (bounds | plan.errors_by_public_name).items())
    _log.info("Bounds on the errors in this core: %s", listed)


def _as_csv(plan: Plan) -> Iterator[str]:
    yield "offset,value"
    yield from (f"{offset},{value}" for offset, value in load_writes(plan))


def _as_c(plan: Plan) -> Iterator[str]:
    writes = load_writes(plan)
    yield f"/* Loads {plan.name} into the core {plan.built.name}, of hash {core_hash(plan):#x}."
    yield "   Each row is an offset in bytes and a word. The last one commits. */"
    yield "#include <stdint.h>\n"
    yield f"#define {plan.name.upper()}_WRITE_COUNT {len(writes)}u"
    yield f"static const uint32_t {plan.name}_writes[{plan.name.upper()}_WRITE_COUNT][2] = {{"
    yield from (f"    {{{offset:#07x}u, {value:#010x}u}}," for offset, value in writes)
    yield "};"
