"""The options that make a core adjustable, and those that load a spec into one."""

from argparse import Namespace
from itertools import chain

from alssm import Family, InputError, Plan, Spec, load_spec, open_core
from alssm.system.errors import shortened


def asked_adjustable(arguments: Namespace) -> bool | list[str]:
    lists = (text.split(",") for text in arguments.adjust or ())
    return [name.strip() for name in chain(*lists)] or bool(arguments.adjustable)


def family_for(arguments: Namespace) -> Family | None:
    """Returns that of `--core`, or of the adjustable bitstream in a board."""
    engine = getattr(arguments, "engine", None)
    if arguments.core and engine == "float":
        raise InputError("--core: the float engine has no words to load; leave out one of the two")
    family = open_core(arguments.core) if arguments.core else None
    if engine == "board" and not family:
        from alssm_boards.link.description import family_on

        family = family_on(arguments.port, arguments.baud)
    if arguments.stream and not family:
        raise InputError("--stream: only an adjustable core has a spec for each; add --core DIR")
    return family


def loaded_plan(arguments: Namespace, family: Family, spec: Spec) -> Plan:
    streams = {}
    for option in arguments.stream or ():
        number, _, source = option.partition("=")
        if not (number.isdecimal() and len(number) < 10 and source):
            raise InputError(f"--stream {shortened(option)}: write N=SPEC, such as 0=atrial.toml")
        if int(number) in streams:
            raise InputError(f"--stream {number}: it is given twice; leave one out")
        channels = getattr(arguments, "channels", None)
        streams[int(number)] = load_spec(source, rate=spec.input.rate, channels=channels)
    return family.loaded(spec, streams)
