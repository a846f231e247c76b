"""`NAME_model_load`, which takes the same writes as an adjustable core."""

from collections.abc import Iterator

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import (
    BUS_BITS,
    BYTES_IN_A_WORD,
    DATAPATH,
    Register,
    register_map,
    stream_address_bits,
)
from alssm.compiler.plan.run_time_settings import threshold_margins
from alssm.engines.c_model.syntax import LISTENER, MODEL, block, function, template


def load_definitions(plan: Plan) -> Iterator[str]:
    yield template("load.c")
    body = ["NAME_model_finish(model, listener);", "(void)writes, (void)count, (void)stream;"]
    for register in register_map(plan):
        if not register.stream:
            body += _taken(plan, register)
    parameters = MODEL, "const uint32_t (*writes)[2]", "uint32_t count", "uint32_t stream", LISTENER
    yield function("void NAME_model_load", parameters, body)


def _taken(plan: Plan, register: Register) -> Iterator[str]:
    setting = register.setting
    offset = f"{BYTES_IN_A_WORD * register.addresses.start:#x}"
    if register.stream is not None:
        offset += f" + {BYTES_IN_A_WORD << stream_address_bits(plan):#x} * stream"
    place = f"model->settings.datapath.{setting.name}"
    margin = ""
    lines = []
    if not register.label.startswith(DATAPATH):
        number = [rule.name for rule in plan.detectors].index(register.owner)
        place = f"model->settings.detectors[{number}].{setting.name}"
        margins = threshold_margins(plan, plan.detectors[number])
        if margins and setting.name == "threshold":
            lines.append(f"static const int64_t margins[] = {{{', '.join(map(str, margins))}}};")
            margin = f"margins[stream % {plan.streams}]"
    kind = "int64_t" if setting.width + (not setting.is_signed) > BUS_BITS else "int32_t"
    before = f"{place} - {margin}" if margin else place
    arguments = f"writes, count, {offset}, {setting.width}, {str(setting.is_signed).lower()}"
    code = f"written({arguments}, {before})"
    lines.append(
        f"{place} = ({kind})({code} + {margin});" if margin else f"{place} = ({kind}){code};"
    )
    yield from block("if (count)", lines) if margin else lines
