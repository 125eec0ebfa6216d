"""The results of `check` as JUnit XML: a suite a capture; a case a chip, finding or expectation."""

from __future__ import annotations

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ledscope.core.errors import LedscopeError
from ledscope.session import Replay, fails
from ledscope.words import naming
from ledscope.words.naming import printable


def as_junit(results: Mapping[str, Replay | LedscopeError], strict: bool) -> str:
    root = Element("testsuites", name="ledscope")
    for name, result in results.items():
        suite = SubElement(root, "testsuite", name=printable(name))
        if isinstance(result, LedscopeError):
            SubElement(_case(suite, "read the capture"), "error", message=printable(str(result)))
        else:
            _fill(suite, result, strict)
    for element in (*root, root):
        for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(attribute, str(len(list(element.iter(tag)))))
    indent(root)
    return str(tostring(root, encoding="ascii", xml_declaration=True), "ascii")


def _case(suite: Element, name: str, output: str = "") -> Element:
    case = SubElement(suite, "testcase", classname=suite.attrib["name"], name=printable(name))
    if output:
        SubElement(case, "system-out").text = printable(output)
    return case


def _fill(suite: Element, result: Replay, strict: bool) -> None:
    for summary in result.summaries:
        _case(suite, f"{summary.device.label} replays", summary.text())
    for judge in result.auditor.judges:
        if not judge.failure:
            _case(
                suite,
                f"{judge.device.label} expectation: {judge.title}",
                f"presuming {', '.join(sorted(judge.presumed))}" * bool(judge.presumed),
            )
    for finding in result.findings:
        name = f"{finding.device.label} {finding.rule}: {finding.subject}".rstrip(": ")
        detail = (
            f"{finding.severity} at {naming.moment(finding.time)}, "
            f"{naming.counted(finding.repeats, 'time')}: {finding.message}"
        )
        if fails(finding, strict):
            failure = SubElement(
                _case(suite, name), "failure", type=finding.rule, message=printable(finding.message)
            )
            failure.text = printable(detail)
        else:
            _case(suite, name, detail)
    SubElement(suite, "system-out").text = "\n".join(map(printable, result.notices))
