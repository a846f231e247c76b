"""`alssm export` writes Verilog, and what a flow needs with it."""

import json
import logging
from argparse import Namespace

from alssm import InputError, Spec, make_plan
from alssm.compiler.spec.settings import with_settings
from alssm.recordings.samples.codes import Given
from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.inputs.families import asked_adjustable
from alssm_cli.inputs.loading import checked_codes, recording_and_spec, spec_at_rate
from alssm_cli.output.progress import progress_bar
from alssm_cli.output.tables import table

_log = logging.getLogger(__name__)

_USUAL_SECONDS = 60
_MOST_USUAL_SAMPLES = 30_000


def export(arguments: Namespace) -> None:
    samples = weights = None
    if arguments.recording:
        spec, (samples, weights) = _spec_and_activity(arguments)
    elif arguments.activity_samples is not None or arguments.column or arguments.weights:
        raise InputError("these options say how to read a recording; add --activity RECORDING")
    else:
        spec = spec_at_rate(arguments)
    if arguments.name is not None:
        spec = _renamed(spec, arguments.name)
    import alssm_hdl

    with progress_bar("Simulating") as progress:
        paths = alssm_hdl.export(
            spec,
            arguments.output,
            architecture=asked_architecture(arguments),
            target=arguments.target,
            reset=arguments.reset,
            trace=arguments.trace_stream,
            registers=arguments.registers,
            bus=arguments.bus,
            queue_depth=arguments.queue_depth,
            scan=arguments.scan,
            tiny_tapeout=arguments.tiny_tapeout,
            voting=arguments.voting,
            liberty=arguments.liberty,
            barred=arguments.bar,
            activity=samples,
            activity_weights=weights,
            progress=progress,
            free_running=arguments.free_running,
            timestamp_bits=arguments.timestamp_bits,
            adjustable=asked_adjustable(arguments),
        )
    print(*paths, sep="\n")
    if arguments.liberty:
        from alssm_hdl.exporting.standard_cells import CellReport

        description = json.loads((arguments.output / f"{spec.name}.json").read_text("utf-8"))
        report = CellReport(**description["standard_cells"])
        print(f"\n{table(report.rows())}\n\n{table(report.block_rows())}")


def _renamed(spec: Spec, name: str) -> Spec:
    try:
        return with_settings(spec, [f"name={json.dumps(name)}"])
    except InputError as error:
        raise InputError(str(error).replace("--set: ", "--", 1)) from None


def _spec_and_activity(arguments: Namespace) -> tuple[Spec, Given]:
    """A gate-level simulation is slow, so by default it gets only a recording's start."""
    with recording_and_spec(arguments) as (recording, spec):
        plan = make_plan(spec)
        codes = checked_codes(arguments, recording, spec, plan)
        count = arguments.activity_samples
        if count is None:
            count = min(round(_USUAL_SECONDS * (spec.input.rate or 1e9)), _MOST_USUAL_SAMPLES)
            count = max(count, 2 * plan.window_length)
        elif count < plan.window_length:
            raise InputError(
                f"--activity-samples {count}: the window takes {plan.window_length:,}; raise it"
            )
        if count < len(codes):
            _log.warning(
                "Note: the first %s of %s samples are simulated; --activity-samples N sets that",
                *(f"{count:,}", f"{len(codes):,}"),
            )
        return spec, codes.given(codes.between(0, count))
