"""Links a device's findings to their causes, so that one cause reads as one finding."""

from __future__ import annotations

from collections.abc import Container

from ledscope.core.events import Finding
from ledscope.rules.rule import Rule
from ledscope.words.severities import NOTE

STAYED_DARK = "No LED of this chip lit."


class CauseLinker:
    """Give it each of one device's findings in turn. `ignored` rules are not shown to the user."""

    def __init__(self, rules: list[Rule], ignored: Container[str]) -> None:
        self._rules, self._ignored = rules, ignored
        self._by_name = {rule.name: rule for rule in rules}
        self._fired: list[Rule] = []  # with an error or a warning, in order
        self._roots: dict[str, str] = {}  # by rule, the cause of its last finding, or itself
        self.darkened_by = ""  # the rule that stands for a chip that never lit, if none says why

    def link(self, finding: Finding) -> list[Finding]:
        """What to report in place of a finding: itself, the same with its cause, or nothing."""
        rule = self._by_name[finding.rule]
        if rule.is_outcome:
            return self._explain(finding)
        shown = [each for each in self._fired if each.name not in self._ignored]
        cause = next((c for c in shown if c is not rule and c.explains(finding)), None)
        if cause and rule.blames_value:
            return []
        if cause:
            finding = finding._replace(follows=self._roots[cause.name])
        if finding.severity != NOTE:
            self._roots[rule.name] = finding.follows or rule.name
            if rule not in self._fired:
                self._fired.append(rule)
        return [finding]

    def _explain(self, outcome: Finding) -> list[Finding]:
        """The named finding that accounts for a dark chip; failing that, the general one."""
        if any(rule.tells_of_darkness for rule in self._fired):
            return []
        for rule in self._fired:
            if rule.loses_data and rule.name not in self._ignored:
                self.darkened_by = rule.name
                return []
        for rule in self._rules:
            named = list(rule.explain_darkness())
            if named:
                return [each for finding in named for each in self.link(finding)]
        self.darkened_by = outcome.rule
        return [outcome]

    def addendum(self, finding: Finding) -> str:
        """What came to light only after a finding was made, to be added to its message."""
        if finding.severity == NOTE:
            return ""
        rule = self._by_name[finding.rule]
        outcome = STAYED_DARK if rule.name == self.darkened_by and not rule.is_outcome else ""
        return " ".join(filter(None, [rule.addendum(finding), outcome]))
