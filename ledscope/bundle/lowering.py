"""Rewrites typed, modern source so that Python 3.4 runs it, or refuses it."""

from __future__ import annotations

import ast

TYPING_MODULES = {"__future__", "typing", "collections.abc"}
MISSING_MODULES = {"dataclasses", "secrets", "zoneinfo", "contextvars"}
MISSING_ATTRIBUTES = {"hex", "inf", "isclose", "removeprefix", "removesuffix", "isascii"}
MISSING_SYNTAX = (
    ast.AsyncFor,
    ast.AsyncFunctionDef,
    ast.AsyncWith,
    ast.Await,
    ast.Match,
    ast.MatMult,
    ast.NamedExpr,
)


class LoweringError(ValueError):
    """The source uses something that Python 3.4 lacks."""


def lower(tree: ast.Module, name: str) -> str:
    """The module's source without annotations, typing imports, f-strings and NamedTuple.

    Raises LoweringError if it uses anything else that Python 3.4 is known to lack.
    """
    lowered = _Lowering().visit(tree)
    for node in ast.walk(lowered):
        if missing := _missing(node):
            raise LoweringError(
                f"{name}, line {getattr(node, 'lineno', '?')}: Python 3.4 has no {missing}"
            )
    return ast.unparse(ast.fix_missing_locations(lowered)) + "\n"


def _missing(node: ast.AST) -> str | None:
    """What a node uses that Python 3.4 lacks, in words, or None."""
    if isinstance(node, MISSING_SYNTAX):
        return type(node).__name__
    if isinstance(node, ast.Attribute) and node.attr in MISSING_ATTRIBUTES:
        return f".{node.attr}"
    if isinstance(node, (ast.Import, ast.ImportFrom)):
        modules = {getattr(node, "module", None) or alias.name for alias in node.names}
        return min(modules & (MISSING_MODULES | TYPING_MODULES), default=None)
    if isinstance(node, ast.arguments) and node.posonlyargs:
        return "positional-only parameters"
    return "unpacking like this" if _unpacks_freely(node) else None


def _unpacks_freely(node: ast.AST) -> bool:
    """Whether a node uses * or ** where only Python 3.5 allows it, as in `[*a]`."""
    if isinstance(node, (ast.List, ast.Tuple, ast.Set)):
        loads = not isinstance(getattr(node, "ctx", None), ast.Store)
        return loads and any(isinstance(item, ast.Starred) for item in node.elts)
    if isinstance(node, ast.Call):
        stars = any(isinstance(argument, ast.Starred) for argument in node.args[:-1])
        return stars or any(keyword.arg is None for keyword in node.keywords[:-1])
    return isinstance(node, ast.Dict) and None in node.keys


class _Lowering(ast.NodeTransformer):
    """Removes what only the type checker needs, and rewrites f-strings and NamedTuples."""

    def generic_visit(self, node: ast.AST) -> ast.AST:
        """Visit the children, and put `pass` in a body that this leaves empty."""
        node = super().generic_visit(node)
        if isinstance(node, ast.stmt) and getattr(node, "body", None) == []:
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        if node.module == "typing" and "NamedTuple" in [alias.name for alias in node.names]:
            return ast.parse("from collections import namedtuple").body[0]
        return None if node.module in TYPING_MODULES else node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        if ast.unparse(node.test) == "TYPE_CHECKING":
            return [self.visit(each) for each in node.orelse]
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return ast.copy_location(
            ast.Assign([self.visit(node.target)], self.visit(node.value)), node
        )

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST | list[ast.AST]:
        """Make a NamedTuple a subclass of a namedtuple, followed by its defaults."""
        if [ast.unparse(base) for base in node.bases] != ["NamedTuple"]:
            return self.generic_visit(node)
        fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
        names = [ast.unparse(each.target) for each in fields]
        defaults = "".join(ast.unparse(each.value) + "," for each in fields if each.value)
        node.bases = [ast.parse(f"namedtuple({node.name!r}, {names!r})", mode="eval").body]
        node.body = [each for each in node.body if each not in fields]
        node.body += ast.parse("__slots__ = ()").body
        after = ast.parse(f"{node.name}.__new__.__defaults__ = ({defaults})").body
        return [self.generic_visit(node), *after]

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        """Make an f-string a call of str.format."""
        values: list[ast.expr] = []
        template = self._template(node, values)
        return ast.Call(ast.Attribute(ast.Constant(template), "format", ast.Load()), values, [])

    def _template(self, node: ast.JoinedStr, values: list[ast.expr]) -> str:
        """The format string for an f-string. Its expressions are appended to `values`."""
        text = ""
        for part in node.values:
            if not isinstance(part, ast.FormattedValue):
                text += str(ast.literal_eval(part)).replace("{", "{{").replace("}", "}}")
                continue
            values.append(self.visit(part.value))
            text += "{" + str(len(values) - 1)
            if part.conversion >= 0:
                text += "!" + chr(part.conversion)
            if isinstance(part.format_spec, ast.JoinedStr):
                text += ":" + self._template(part.format_spec, values)
            text += "}"
        return text
