"""`alssm verify` holds the RTL against the golden model."""

from argparse import Namespace
from pathlib import Path

from alssm import InputError, make_plan, preset_names
from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.inputs.loading import checked_codes, keep_inputs, recording_and_spec, spec_at_rate
from alssm_cli.output.junit import junit_report
from alssm_cli.output.progress import still_working

_FOR_A_SPEC = "recording", "board", "upsets", "waveform", "rate", "channels"


def verify(arguments: Namespace) -> None:
    if _is_an_export(arguments):
        _verify_export(arguments)
    elif arguments.faults is not None:
        raise InputError("--faults are planted in an export; give the folder of one")
    else:
        _verify_spec(arguments)


def _is_an_export(arguments: Namespace) -> bool:
    """A preset goes before a folder of its name, but for ./NAME and with --faults."""
    source = arguments.spec
    is_a_preset = source in preset_names() and arguments.faults is None
    return isinstance(source, str) and Path(source).is_dir() and not is_a_preset


def _verify_export(arguments: Namespace) -> None:
    has_other_options = any(getattr(arguments, key) is not None for key in _FOR_A_SPEC)
    if has_other_options or asked_architecture(arguments):
        raise InputError(
            f"{arguments.spec} is checked as it is; give only --faults, --seed and --junit"
        )
    from alssm_hdl.exporting.reopening import exported_name
    from alssm_sim.exported.check import check_export

    folder = Path(arguments.spec)
    with junit_report(arguments.junit, exported_name(folder)) as passed, still_working():
        check = check_export(folder, faults=arguments.faults or 0, seed=arguments.seed)
        passed.append("exported bench")
    print(f"PASS: {check.name}.v equals the golden model on {check.samples:,} samples")
    for kind, title in (("lines", "Line and branch"), ("toggles", "Toggle")):
        print(f"{title} coverage: {_share(check.covered[kind], check.points[kind])}")
    if check.faults:
        caught = len(check.faults) - len(check.survivors)
        print(f"Faults caught: {_share(caught, len(check.faults))}")
    for fault in check.survivors:
        print(f"  Survives: {check.name}.v, {fault}")


def _share(part: int, whole: int) -> str:
    return f"{part:,} of {whole:,}" + (f", or {100 * part / whole:.1f}%" if whole else "")


def _verify_spec(arguments: Namespace) -> None:
    if arguments.upsets is not None and (
        arguments.board or arguments.recording or not arguments.upsets
    ):
        raise InputError("--upsets takes a count from 1, and no --board or recording; change that")
    keep_inputs(arguments, "waveform", "junit")
    samples = weights = None
    if arguments.recording:
        with recording_and_spec(arguments) as (recording, spec):
            design = make_plan(spec)
            codes = checked_codes(arguments, recording, spec, design)
            samples, weights = codes.given(codes.between(0, len(codes)))
    else:
        design = make_plan(spec := spec_at_rate(arguments))
    import alssm_sim

    given = (samples, weights)
    seed = arguments.seed
    architecture = asked_architecture(arguments)
    with junit_report(arguments.junit, design.name) as passed, still_working():
        if board := arguments.board:
            count = alssm_sim.verify_netlist(
                design,
                board,
                *given,
                architecture=architecture,
                rate=spec.input.rate,
                seed=seed,
            )
            passed.append(f"netlist for the {board}")
            subject = passed[0]
            extent = f"on {count:,} samples through its serial link"
        elif arguments.upsets:
            upsets = alssm_sim.verify_upsets(
                design, arguments.upsets, architecture=architecture, seed=seed
            )
            passed.append("upsets")
            subject = "RTL"
            extent = f"again within {upsets.longest:,} samples of each of {upsets.flips:,} flips "
            extent += f"({upsets.visible:,} showed; the data sheet allows {upsets.allowed:,})"
        else:
            transfers = alssm_sim.verify(
                design, *given, architecture=architecture, seed=seed, waveform=arguments.waveform
            )
            passed += transfers
            subject = "RTL"
            extent = f"in {len(transfers) - 1} {'further' if design.lattice else 'unit'} benches"
            extent += f" and on {transfers['core']:,} samples through the core"
    print(f"PASS: the {subject} of {design.name} equals the golden model bit for bit, {extent}")
