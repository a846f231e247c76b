"""A plan's contents as the tables of its JSON, and back."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cache
from typing import Any, get_type_hints

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from alssm.compiler.graph.bounds import Bound
from alssm.compiler.graph.graph import Graph, Node, Value, naming, results_of
from alssm.compiler.graph.operation import Operation, ValueType, require
from alssm.compiler.plan.contents import PlanContents
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.stages.stage import stage_kinds
from alssm.maths.fixed_point import Word
from alssm.system.errors import InputError, shortened

Table = dict[str, Any]
_OWN_FORMS = "detectors", "graph", "stream_graphs"


def tables_of(plan: PlanContents) -> Table:
    tables = {each.name: getattr(plan, each.name) for each in fields(PlanContents)}
    tables |= {
        "detectors": [*map(detector_table, plan.detectors)],
        "graph": _graph_table(plan.graph),
        "stream_graphs": [*map(_graph_table, plan.stream_graphs)],
    }
    return dict(to_jsonable_python(tables))


def detector_table(rule: DetectorRule) -> Table:
    """Each stage stands under its key, as in a spec."""
    table = {each.name: getattr(rule, each.name) for each in fields(rule) if each.name != "stages"}
    return table | {stage.key: stage for stage in rule.stages}


def fields_of(tables: Mapping[str, Any], graph: Graph | None = None) -> Table:
    """Returns the arguments of a plan. They have their types, but may not fit together."""
    kinds = get_type_hints(PlanContents)
    names = (each.name for each in fields(PlanContents) if each.name not in _OWN_FORMS)
    values = {name: parsed(kinds[name], tables[name]) for name in names if name in tables}
    values["detectors"] = tuple(map(_detector, tables["detectors"]))
    values["stream_graphs"] = tuple(map(_graph, tables.get("stream_graphs", ())))
    return values | {"graph": graph or _graph(tables["graph"])}


def parsed(kind: Any, table: object) -> Any:
    return _adapter(kind).validate_python(table)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _detector(table: Mapping[str, Any]) -> DetectorRule:
    kinds = stage_kinds()
    known = {each.name for each in fields(DetectorRule) if each.name != "stages"}
    for key in table.keys() - known - kinds.keys():
        raise InputError(
            f"a detector of this plan has {shortened(key)}, which is not known to this version; "
            "upgrade alssm-hdl"
        )
    stages = (parsed(kind, table[key]) for key, kind in kinds.items() if table.get(key) is not None)
    rule: DetectorRule = parsed(DetectorRule, table)
    return replace(rule, stages=tuple(stages))


def _graph_table(graph: Graph) -> Table:
    def described(value: Value) -> Table:
        bound = value.bound and value.bound._asdict()
        return {"name": value.name, **value.type._asdict(), "bound": bound}

    nodes = [
        {
            "unit": node.unit,
            "role": node.role,
            "label": node.label,
            "kind": type(node.operation).__name__,
            "operation": to_jsonable_python(node.operation, exclude_none=True),
            "operands": [value.name for value in node.operands],
            "results": [*map(described, node.results)],
        }
        for node in graph.nodes
    ]
    outputs = [
        {"port": port, "label": graph.labels[port], "value": value.name}
        for port, value in graph.outputs.items()
    ]
    inputs = [*map(described, graph.inputs)]
    return {"streams": graph.streams, "inputs": inputs, "nodes": nodes, "outputs": outputs}


def _graph(table: Mapping[str, Any]) -> Graph:
    kinds = {kind.__name__: kind for kind in Operation.__subclasses__()}
    values: dict[str, Value] = {}

    def assigned(stored: Mapping[str, Any], warm_up: int) -> Value:
        word = parsed(Word, stored["word"])
        kind = ValueType(word, *parsed(tuple[int, int], (stored["lowest"], stored["highest"])))
        bound = parsed(Bound | None, stored["bound"])
        value = values[stored["name"]] = Value(parsed(str, stored["name"]), kind, warm_up, bound)
        return value

    def known(name: str) -> Value:
        require(name in values, f"no value is named {shortened(name)}")
        return values[name]

    inputs = tuple(assigned(each, 0) for each in table["inputs"])
    nodes = []
    for stored in table["nodes"]:
        operation = parsed(kinds[stored["kind"]], stored["operation"])
        with naming(shortened(stored["results"][0]["name"])):
            operands = tuple(map(known, stored["operands"]))
            (_, warm_up), *_ = results_of(operation, operands)
        results = tuple(assigned(each, warm_up) for each in stored["results"])
        unit, role, label = (parsed(str, stored[key]) for key in ("unit", "role", "label"))
        nodes.append(Node(operation, operands, results, unit, role, label))
    outputs = {each["port"]: known(each["value"]) for each in table["outputs"]}
    labels = {each["port"]: parsed(str, each["label"]) for each in table["outputs"]}
    return Graph(inputs, tuple(nodes), outputs, parsed(int, table["streams"]), labels)
