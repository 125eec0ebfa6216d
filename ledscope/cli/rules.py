"""`ledscope rules`: lists the rules, or explains one."""

from textwrap import fill, shorten

import click

from ledscope.cli.terminal import emit_all, paint, table
from ledscope.core.errors import LedscopeError, suggestion
from ledscope.rules.catalog import BY_NAME, RULES
from ledscope.words.severities import SEVERITIES

WIDTH_COLUMNS = 100


@click.command()
@click.argument("name", required=False)
def rules(name: str | None) -> None:
    """List the rules, or explain one."""
    if name is None:
        ordered = sorted(RULES, key=lambda rule: (SEVERITIES.index(rule.level), rule.name))
        rows = [(r.name, r.level, shorten(r.cause(), 68, placeholder=" …")) for r in ordered]
        emit_all(table([("rule", "level", "cause"), *rows], indent=""))
        return
    rule = BY_NAME.get(name.strip().lower())
    if rule is None:
        raise LedscopeError(f"There is no rule {name!r}. {suggestion(name, BY_NAME)}")
    print(f"{paint(rule.name, 'heading')}  {paint(rule.level, rule.level)}")
    emit_all(fill(text, WIDTH_COLUMNS) for text in (f"Cause: {rule.cause()}", f"Fix: {rule.fix}"))
