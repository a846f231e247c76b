"""A check's outcome as JUnit XML, for a CI server."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from alssm.system.errors import FlowError
from alssm.system.files import staged_file


@contextmanager
def junit_report(path: Path | None, suite: str) -> Iterator[list[str]]:
    """Gives a list for the names of the checks that pass. A `FlowError` is one that failed."""
    passed: list[str] = []
    if path is None:
        yield passed
        return
    failure = None
    with staged_file(path) as staging:
        try:
            yield passed
        except FlowError as error:
            failure = error
        root = ElementTree.Element("testsuites")
        failures = int(failure is not None)
        counts = {"tests": str(len(passed) + failures), "failures": str(failures)}
        cases = ElementTree.SubElement(root, "testsuite", counts, name=suite)
        for name in passed:
            ElementTree.SubElement(cases, "testcase", classname=suite, name=name)
        if failure:
            case = ElementTree.SubElement(cases, "testcase", classname=suite, name="verify")
            ElementTree.SubElement(case, "failure", message=str(failure))
        ElementTree.ElementTree(root).write(staging, encoding="utf-8", xml_declaration=True)
    if failure:
        raise failure
