"""Reads the part of C that the kernels are written in. An expression or a statement is a tuple
that begins with its kind."""

import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

Tree = tuple[Any, ...]
TOKEN = re.compile(
    r"\d*\.\d+(?:e[-+]?\d+)?|\d+(?:e[-+]?\d+)?|\w+|->|\+\+|--|<<|>>|&&|\|\||[-+*/<>=!|&]=|\S"
)
SCALARS = {"void", "_Bool", "int", "float", "double", "scalar", "real", "mask"}
SCALARS |= {"size_t", "int16_t", "int32_t", "int64_t", "uint32_t", "bool"}
LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %"]
BINDING = {sign: level for level, signs in enumerate(LEVELS) for sign in signs.split()}


def _divide(a: Any, b: Any) -> Any:
    return int(a / b) if isinstance(a, int) and isinstance(b, int) else a / b


ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": _divide},
    **{"%": lambda a, b: a - b * _divide(a, b), "<<": operator.lshift, ">>": operator.rshift},
    **{"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne, "&": operator.and_, "|": operator.or_},
}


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


class Parser:
    def __init__(self, tokens: list[str], types: set[str], start: int = 0) -> None:
        self.tokens, self.types, self.place = tokens, types, start
        self.changed: set[str] = set()

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.place + ahead]

    def next(self) -> str:
        self.place += 1
        return self.tokens[self.place - 1]

    def accept(self, token: str) -> bool:
        found = self.peek() == token
        self.place += found
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            near = " ".join(self.tokens[self.place - 8 : self.place + 8])
            raise UnsupportedError(f"expected {token} near: {near}")

    def listed(self, item: Callable[[], Any], end: str) -> list[Any]:
        items = []
        while not self.accept(end):
            items.append(item())
            self.accept(",")
        return items

    def at_type(self, ahead: int = 0) -> bool:
        return self.peek(ahead) == "const" or self.peek(ahead) in self.types

    def base(self) -> Type:
        is_constant = self.accept("const")
        return Type(self.next(), is_constant=is_constant)

    def declarator(self, base: Type) -> tuple[str, Type]:
        while self.accept("*"):
            base = Type(base.base, True, (), self.accept("const"))
        name, extents = self.next() if self.peek().isidentifier() else "", []
        while self.accept("["):
            extents.append(self.expression())
            self.expect("]")
        return name, base._replace(extents=tuple(extents))

    def declaration(self) -> Tree:
        base = self.base()

        def one() -> Tree:
            return *self.declarator(base), self.initial() if self.accept("=") else None

        return "declare", self.listed(one, ";")

    def initial(self) -> Tree:
        return ("braces", self.listed(self.initial, "}")) if self.accept("{") else self.expression()

    def enumerators(self) -> list[tuple[str, Tree]]:
        found: list[tuple[str, Tree]] = []
        self.expect("{")
        while not self.accept("}"):
            after = ("binary", "+", ("name", found[-1][0]), ("number", 1)) if found else None
            name = self.next()
            found.append((name, self.expression() if self.accept("=") else after or ("number", 0)))
            self.accept(",")
        return found

    def enclosed(self, end: str) -> Tree:
        inside = self.expression()
        self.expect(end)
        return inside

    def statement(self) -> Tree:
        if self.at_type():
            return self.declaration()
        if self.accept("{"):
            return "block", self.listed(self.statement, "}")
        if self.accept("enum"):
            named = [(name, Type("int", is_constant=True), x) for name, x in self.enumerators()]
            self.expect(";")
            return "declare", named
        if self.accept("if"):
            self.expect("(")
            test, yes = self.enclosed(")"), self.statement()
            return "if", test, yes, self.statement() if self.accept("else") else ("block", [])
        if (is_rolled := self.accept("ROLLED")) or self.peek() == "for":
            self.place += 2
            start, test, step = self.statement(), self.enclosed(";"), self.enclosed(")")
            return "for", start, test, step, self.statement(), is_rolled
        if self.peek() in ("return", "continue"):
            return "leave", self.next(), None if self.accept(";") else self.enclosed(";")
        return "evaluate", self.enclosed(";")

    def target(self, tree: Tree) -> Tree:
        root = tree
        while root[0] in ("member", "index"):
            root = root[1]
        self.changed |= {root[1]} if root[0] == "name" else set()
        return tree

    def expression(self) -> Tree:
        left = self.binary(0)
        if self.accept("?"):
            return "choice", left, self.enclosed(":"), self.expression()
        if self.peek() in ("=", "+=", "-=", "*=", "/="):
            return "assign", self.next()[:-1], self.target(left), self.expression()
        return left

    def binary(self, least: int) -> Tree:
        left = self.unary()
        while BINDING.get(self.peek(), -1) >= least:
            sign = self.next()
            right = self.binary(BINDING[sign] + 1)
            left = (sign, left, right) if sign in ("&&", "||") else ("binary", sign, left, right)
        return left

    def unary(self) -> Tree:
        if self.accept("&"):
            return "address", self.target(self.unary())
        if self.accept("*"):
            return "pointee", self.unary()
        if self.peek() in ("-", "!"):
            return "unary", self.next(), self.unary()
        if self.peek() == "(" and self.at_type(1):
            self.next()
            kind = self.declarator(self.base())[1]
            self.expect(")")
            return "cast", kind, self.initial() if self.peek() == "{" else self.unary()
        return self.postfix(self.primary())

    def primary(self) -> Tree:
        token = self.next()
        if token == "(":
            return self.enclosed(")")
        if token[0].isdigit():
            return "number", int(token) if token.isdigit() else float(token)
        if self.accept("("):
            return "call", token, self.listed(self.expression, ")")
        return "name", token

    def postfix(self, tree: Tree) -> Tree:
        while True:
            if self.accept("["):
                tree = "index", tree, self.enclosed("]")
            elif self.accept("."):
                tree = "member", tree, self.next()
            elif self.accept("->"):
                tree = "member", ("pointee", tree), self.next()
            elif self.peek() in ("++", "--"):
                tree = "assign", self.next()[0], self.target(tree), ("number", 1)
            else:
                return tree


def _own_tokens(text: str) -> list[str]:
    """Without the system's headers."""
    tokens, is_own = [], True
    for line in text.splitlines():
        if marker := re.match(r'# \d+ "(.*)"', line):
            is_own = "csrc" in marker[1] or marker[1] == "<stdin>"
        elif is_own and not line.lstrip().startswith("#"):
            tokens += TOKEN.findall(line)
    return [*tokens, ""]


class Program:
    """A function is parsed when it is first called, so the others may use any of C."""

    def __init__(self, text: str) -> None:
        self.types, self.enumerators = set(SCALARS), dict[str, Tree]()
        self.structs: dict[str, dict[str, Type]] = {}
        self._functions: dict[str, Function | int] = {}
        self._tokens = _own_tokens(text)
        parser = Parser(self._tokens, self.types)
        while parser.peek():
            if parser.peek() in ("typedef", "enum"):
                self._define(parser)
            else:
                self._skip_function(parser)

    def _define(self, parser: Parser) -> None:
        is_named, kind, members = parser.accept("typedef"), parser.next(), None
        if kind == "enum":
            self.enumerators.update(parser.enumerators())
        elif parser.accept("{"):
            lines = parser.listed(parser.declaration, "}")
            members = {name: own for _, line in lines for name, own, _ in line}
        if is_named:
            self.types.add(name := parser.next())
            if members := members or self.structs.get(kind):
                self.structs[name] = members
        parser.expect(";")

    def _skip_function(self, parser: Parser) -> None:
        parser.place = self._tokens.index("(", parser.place)
        self._functions[parser.peek(-1)] = parser.place + 1
        parser.place, depth = self._tokens.index("{", parser.place) + 1, 1
        while depth:
            depth += {"{": 1, "}": -1}.get(parser.next(), 0)

    def function(self, name: str) -> Function:
        if name not in self._functions:
            raise UnsupportedError(f"{name} has no transpose")
        if isinstance(found := self._functions[name], int):
            parser = Parser(self._tokens, self.types, found)
            parameters = parser.listed(lambda: parser.declarator(parser.base()), ")")
            found = self._functions[name] = Function(parameters, parser.statement(), parser.changed)
        return found

    def constant(self, tree: Tree) -> int:
        """The value of an expression of numbers and enumerators."""
        kind, *parts = tree
        if kind == "binary":
            return ARITHMETIC[parts[0]](*map(self.constant, parts[1:]))
        if kind == "choice":
            return self.constant(parts[1] if self.constant(parts[0]) else parts[2])
        return parts[0] if kind == "number" else self.constant(self.enumerators[parts[0]])
