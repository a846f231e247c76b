"""`alssm plan` shows the fixed-point design of a spec."""

from argparse import Namespace
from pathlib import Path

from alssm import InputError
from alssm.compiler.family.family import planned
from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.printer import as_dot, as_text
from alssm.system.files import staged_file
from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.inputs.families import asked_adjustable, family_for, loaded_plan
from alssm_cli.inputs.loading import keep_files, spec_at_rate
from alssm_cli.output.tables import explain_plan
from alssm_cli.pictures.saving import check_picture_name, optional_picture, save_picture

_PRINTERS = {".txt": as_text, ".dot": as_dot, ".gv": as_dot}
_PICTURES = ".svg", ".png"


def plan(arguments: Namespace) -> None:
    if arguments.graph and arguments.graph.suffix.lower() not in (*_PRINTERS, *_PICTURES):
        raise InputError(
            f"--graph {arguments.graph}: its name gives the format; end it in .txt, .dot, .svg "
            "or .png"
        )
    keep_files(arguments, [arguments.spec], ["graph", "plot"])
    if arguments.plot:
        check_picture_name(arguments.plot)
    spec = spec_at_rate(arguments)
    adjustable = asked_adjustable(arguments)
    if (family := family_for(arguments)) and adjustable:
        raise InputError("--core: that core is built already; leave out --adjustable and --adjust")
    design = loaded_plan(arguments, family, spec) if family else planned(spec, adjustable)
    if arguments.json:
        shown = design.to_json()
    else:
        shown = explain_plan(spec, design, arguments.board, asked_architecture(arguments))
    if arguments.graph:
        _write_graph(design.core_graph, arguments.graph)
    if arguments.plot:
        from alssm_cli.pictures.windows import windows_figure

        with optional_picture(arguments.plot) as save:
            save(lambda: windows_figure(spec))
    print(shown)


def _write_graph(graph: Graph, path: Path) -> None:
    suffix = path.suffix.lower()
    with staged_file(path) as staging:
        if suffix in _PRINTERS:
            staging.write_text(_PRINTERS[suffix](graph), encoding="utf-8")
            return
        from alssm_cli.pictures.graph import graph_figure

        save_picture(staging, lambda: graph_figure(graph), suffix)
