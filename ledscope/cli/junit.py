"""The results of `check` and `serve` as JUnit XML."""

from __future__ import annotations

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ledscope.audit.verdict import Audit, fails
from ledscope.core.errors import LedscopeError
from ledscope.words import naming
from ledscope.words.naming import printable


def as_junit(results: Mapping[str, Audit | LedscopeError], strict: bool) -> str:
    """A suite for each capture, with a case for each chip, met expectation and finding."""
    root = Element("testsuites", name="ledscope")
    for name, result in results.items():
        suite = SubElement(root, "testsuite", name=printable(name))
        if isinstance(result, LedscopeError):
            SubElement(
                _add_case(suite, "read the capture"), "error", message=printable(str(result))
            )
        else:
            _add_cases(suite, result, strict)
    for element in (*root, root):
        for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(attribute, str(len(list(element.iter(tag)))))
    indent(root)
    return str(tostring(root, encoding="ascii", xml_declaration=True), "ascii")


def _add_case(suite: Element, name: str, output: str = "") -> Element:
    case = SubElement(suite, "testcase", classname=suite.attrib["name"], name=printable(name))
    if output:
        SubElement(case, "system-out").text = printable(output)
    return case


def _add_cases(suite: Element, result: Audit, strict: bool) -> None:
    """Add one capture's cases to its suite. A finding that does not fail the check passes."""
    for summary in result.summaries:
        _add_case(suite, f"{summary.device.label} replays", summary.text())
    for check in result.auditor.checks:
        if not check.failure:
            presuming = f"presuming {', '.join(sorted(check.presumed))}" if check.presumed else ""
            _add_case(suite, f"{check.device.label} expectation: {check.title}", presuming)
    for finding in result.findings:
        name = f"{finding.device.label} {finding.rule}: {finding.subject}".rstrip(": ")
        detail = (
            f"{finding.severity} at {naming.timestamp(finding.time)}, "
            f"{naming.counted(finding.repeats, 'time')}: {finding.message}"
        )
        if fails(finding, strict):
            failure = SubElement(
                _add_case(suite, name),
                "failure",
                type=finding.rule,
                message=printable(finding.message),
            )
            failure.text = printable(detail)
        else:
            _add_case(suite, name, detail)
    SubElement(suite, "system-out").text = "\n".join(map(printable, result.notices))
