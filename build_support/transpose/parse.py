"""Maps pycparser's syntax tree to the part of C that the kernels are written in. An expression or
a statement is a tuple that begins with its kind, which is "unsupported" for the rest of C."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pycparser import c_ast as c
from pycparser.c_generator import CGenerator
from pycparser.c_parser import CParser, ParseError

from .graph import ARITHMETIC

Tree = tuple[Any, ...]
PARSER = CParser()
# The back end and the system's headers define these, and neither is parsed.
GIVEN_TYPES = {"scalar", "real", "mask", "bool", "size_t", "ptrdiff_t", "intptr_t", "uintptr_t"}
GIVEN_TYPES |= {f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32, 64)}
ODD_INTEGERS = ("char", "short", "long", "signed", "unsigned")


class UnsupportedError(Exception):
    """A kernel is written with something that has no transpose here."""


class Type(NamedTuple):
    base: str
    is_pointer: bool = False
    extents: tuple[Tree, ...] = ()
    is_constant: bool = False


class Function(NamedTuple):
    parameters: list[tuple[str, Type]]
    body: Tree
    changed: set[str]  # the names that it assigns to, or takes the address of


def _type(node: c.Node) -> Type:
    """Its base is empty if a kernel cannot use it."""
    match node:
        case c.TypeDecl(type=c.IdentifierType(names=[base])) if base not in ODD_INTEGERS:
            return Type(base, is_constant="const" in node.quals)
        case c.PtrDecl() if not (item := _type(node.type)).extents:
            return Type(item.base, True, (), "const" in node.quals)
        case c.ArrayDecl():
            item = _type(node.type)
            return item._replace(extents=(_expression(node.dim), *item.extents))
    return Type("")


def _expression(node: c.Node | None, is_discarded: bool = False) -> Tree:
    match node:
        case c.ID():
            return "name", node.name
        case c.Constant() if found := re.fullmatch(
            r"(0|[1-9]\d*|0x[\da-f]+)[ul]*", node.value, re.I
        ):
            return "number", int(found[1], 0)
        case c.Constant(type="double") if "x" not in node.value.lower():
            return "number", float(node.value)
        case c.FuncCall(name=c.ID(name=name)):
            return "call", name, [*map(_expression, node.args or ())]
        case c.InitList():
            return "braces", [*map(_expression, node.exprs)]
        case c.ArrayRef():
            return "index", _expression(node.name), _expression(node.subscript)
        case c.StructRef():
            whole = _expression(node.name)
            return "member", whole if node.type == "." else ("pointee", whole), node.field.name
        case c.UnaryOp(op="&" | "*"):
            return "address" if node.op == "&" else "pointee", _expression(node.expr)
        case c.UnaryOp(op="-" | "!"):
            return "unary", node.op, _expression(node.expr)
        case c.UnaryOp(op="++" | "--" | "p++" | "p--") if is_discarded or node.op[0] != "p":
            return "assign", node.op[-1], _expression(node.expr), ("number", 1)
        case c.BinaryOp(op="&&" | "||"):
            return node.op, _expression(node.left), _expression(node.right)
        case c.BinaryOp() if node.op in ARITHMETIC:
            return "binary", node.op, _expression(node.left), _expression(node.right)
        case c.TernaryOp():
            return "choice", *map(_expression, node)
        case c.Assignment(op="=" | "+=" | "-=" | "*=" | "/="):
            return "assign", node.op[:-1], _expression(node.lvalue), _expression(node.rvalue)
        case c.Cast(to_type=to, expr=x) | c.CompoundLiteral(type=to, init=x) if _type(to.type).base:
            return "cast", _type(to.type), _expression(x)
    return "unsupported", CGenerator().visit(node).split("\n")[0] if node else "an empty expression"


def _enumerators(node: c.Enum) -> Iterator[tuple[str, Tree]]:
    following: Tree = ("number", 0)
    for own in node.values:
        yield own.name, _expression(own.value) if own.value else following
        following = ("binary", "+", ("name", own.name), ("number", 1))


def _statement(node: c.Node | None, is_rolled: bool = False) -> Tree:
    match node:
        case c.Compound() | c.EmptyStatement() | None:
            return "block", [*map(_statement, node or ())]
        case c.Decl(type=c.Enum()):
            kind = Type("int", is_constant=True)
            return "declare", [(name, kind, value) for name, value in _enumerators(node.type)]
        case c.Decl(storage=[]) if (kind := _type(node.type)).base:
            return "declare", [(node.name, kind, node.init and _expression(node.init))]
        case c.DeclList() if all(_statement(own)[0] == "declare" for own in node):
            return "declare", [_statement(own)[1][0] for own in node]
        case c.If():
            return "if", _expression(node.cond), _statement(node.iftrue), _statement(node.iffalse)
        case c.Label(name="ROLLED"):
            return _statement(node.stmt, is_rolled=True)
        case c.For():
            test, step = _expression(node.cond), _expression(node.next, is_discarded=True)
            return "for", _statement(node.init), test, step, _statement(node.stmt), is_rolled
        case c.Return():
            return "leave", "return", node.expr and _expression(node.expr)
        case c.Continue():
            return "leave", "continue", None
    return "evaluate", _expression(node, is_discarded=True)


def _changed(node: c.Node) -> Iterator[str]:
    match node:
        case c.Assignment(lvalue=root) | c.UnaryOp(op="&" | "++" | "--" | "p++" | "p--", expr=root):
            while isinstance(root, c.ArrayRef) or getattr(root, "type", "") == ".":
                root = root.name
            yield from [root.name] if isinstance(root, c.ID) else []
    for part in node:
        yield from _changed(part)


def _definitions(text: str) -> Iterator[str]:
    """The declarations and functions of preprocessed C, without those of the system's headers."""
    system = set(re.findall(r'^# \d+ "(.*)" 1 3', text, re.M))
    _, *parts = re.split(r'^# \d+ "(.*)".*', f'# 1 ""\n{text}', flags=re.M)
    text = "".join(lines for file, lines in zip(parts[::2], parts[1::2]) if file not in system)
    text = re.sub(r"^[ \t]*#.*", "", text, flags=re.M)
    start, depth, is_function = 0, 0, False
    for token in re.finditer(r"""[{};]|\)\s*\{|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""", text):
        is_function = is_function if depth else token[0][0] == ")"
        depth += {"{": 1, "}": -1}.get(token[0][-1], 0)
        if not depth and token[0] == ("}" if is_function else ";"):
            yield text[start : token.end()].strip()
            start = token.end()


class Program:
    """A function is parsed when it is first called, so the others may use any of C."""

    def __init__(self, text: str) -> None:
        self.structs: dict[str, dict[str, Type]] = {}
        self.enumerators: dict[str, Tree] = {}
        self._types, self._functions = set(GIVEN_TYPES), dict[str, Function | str]()
        for source in _definitions(text):
            if re.match(r"typedef\b|enum\b[\w\s]*\{", source):
                self._define(self._parsed(source))
            elif source.endswith("}") and (name := re.search(r"\b(?!__)(\w+)\s*\(", source)):
                self._functions[name[1]] = source

    def _parsed(self, source: str) -> c.Node:
        types = "".join(f"typedef int {x};" for x in self._types & {*re.findall(r"\w+", source)})
        # The mark of a loop becomes a label. A list from a macro may end in a comma.
        code = re.sub(r",\s*\)", ")", re.sub(r"\bROLLED\b", "ROLLED:", source))
        try:
            return PARSER.parse(f"{types}\n# 1\n{code}").ext[-1]
        except ParseError as error:
            head = source.split("\n")[0]
            raise UnsupportedError(f"`{head}` is not standard C{error}") from None

    def _define(self, node: c.Node) -> None:
        self._types |= {node.name} if node.name else set()
        match node.type.type if isinstance(node.type, c.TypeDecl) else node.type:
            case c.Enum(values=c.EnumeratorList()) as enum:
                self.enumerators.update(_enumerators(enum))
            case c.Struct(decls=[*members]) | c.Union(decls=[*members]):
                self.structs[node.name] = {own.name: _type(own.type) for own in members}
            case c.IdentifierType(names=[other]) if other in self.structs:
                self.structs[node.name] = self.structs[other]

    def function(self, name: str) -> Function:
        if name not in self._functions:
            raise UnsupportedError(f"{name} has no transpose")
        if isinstance(found := self._functions[name], str):
            node = self._parsed(found)
            listed = [*(node.decl.type.args or ())]
            if not all(hasattr(own, "type") and _type(own.type).base for own in listed):
                raise UnsupportedError(f"{name} has a parameter whose type is not supported")
            parameters = [(own.name, _type(own.type)) for own in listed]
            found = Function(parameters, _statement(node.body), set(_changed(node.body)))
            self._functions[name] = found
        return found

    def enumerator(self, name: str) -> int:
        if name not in self.enumerators:
            raise UnsupportedError(f"{name} is neither a local variable nor an enumerator")
        return self.constant(self.enumerators[name])

    def constant(self, tree: Tree) -> int:
        """The value of an expression of numbers and enumerators."""
        match tree:
            case "number", value:
                return value
            case "name", name:
                return self.enumerator(name)
            case "unary", sign, x:
                return -self.constant(x) if sign == "-" else int(not self.constant(x))
            case "binary", sign, left, right:
                return int(ARITHMETIC[sign](self.constant(left), self.constant(right)))
            case "choice", test, yes, no:
                return self.constant(yes if self.constant(test) else no)
        raise UnsupportedError(f"a constant must be arithmetic on numbers and enumerators: {tree}")
