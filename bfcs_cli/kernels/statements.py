"""Turns a function's loops and branches into LLVM's. Python itself runs all other statements.

So whatever is known while compiling costs nothing later: tuples, calls, comprehensions, an `if`
on a constant, a `for` over a tuple. A name that is first set within a loop or branch ends there.
"""

import ast
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, TypeVar

from bfcs_cli.kernels.values import BUILDER, Memory, Number, cast, common_type

Function = TypeVar("Function", bound=Callable[..., Any])


def inline(function: Function) -> Function:
    """A piece of a kernel that has loops or branches, or takes the `len` of an array."""

    @wraps(function)
    def emit(*arguments: Any) -> Any:
        scope = inspect.signature(function).bind(*arguments).arguments
        return _Call(function, scope).run(_body_of(function))

    return emit  # type: ignore[return-value]


@cache
def _body_of(function: Callable[..., Any]) -> list[ast.stmt]:
    lines, first = inspect.getsourcelines(function)
    definition = ast.parse("\n" * (first - 1) + "".join(lines)).body[0]
    assert isinstance(definition, ast.FunctionDef)
    return definition.body


@cache
def _names(node: ast.AST, use: type = ast.expr_context) -> list[str]:
    found = (n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, use))
    return list(dict.fromkeys(found))


def _length(values: Any) -> Any:
    return values.shape[0] if isinstance(values, Memory) else len(values)


class _Variable:
    """A number, or a list of them, that a loop or branch changes. It keeps its first type."""

    def __init__(self, value: Any) -> None:
        builder, self._is_list = BUILDER.get(), isinstance(value, list)
        self._kinds = [common_type(number) for number in (value if self._is_list else [value])]
        with builder.goto_entry_block():
            self._slots = [builder.alloca(kind) for kind in self._kinds]
        self.set(value)

    def get(self) -> Any:
        numbers = [Number(BUILDER.get().load(slot)) for slot in self._slots]
        return numbers if self._is_list else numbers[0]

    def set(self, value: Any) -> None:
        numbers = value if self._is_list else [value]
        for number, kind, slot in zip(numbers, self._kinds, self._slots, strict=True):
            if common_type(Number(kind(None)), number) != kind:
                raise TypeError(f"A variable of type {kind} cannot hold a {common_type(number)}.")
            BUILDER.get().store(cast(number, kind), slot)


class _Call:
    def __init__(self, function: Callable[..., Any], scope: dict[str, Any]) -> None:
        self._file, self._globals = function.__code__.co_filename, function.__globals__
        self._scope, self._builder = scope, BUILDER.get()
        self._exits: list[dict[type, Any]] = []  # per open loop: where `break` and `continue` go
        self._depth = 0

    def run(self, statements: list[ast.stmt]) -> Any:
        """Returns what the statements return."""
        for statement in statements:
            match statement:
                case ast.Return(value) if value and not self._depth:
                    return self._value(value)
                case ast.If(test, body, orelse):
                    if isinstance(condition := self._value(test), Number):
                        self._branch(statement, condition)
                    elif (result := self.run(body if condition else orelse)) is not None:
                        return result
                case ast.For(orelse=[]):
                    self._for(statement)
                case ast.While(test, body, []):
                    with self._changing(statement), self._loop(test):
                        self.run(body)
                case ast.Break() | ast.Continue():
                    self._builder.branch(self._exits[-1][type(statement)])
                    self._builder.position_at_end(self._builder.append_basic_block("unreachable"))
                case ast.Assign() | ast.AugAssign() | ast.Expr():
                    self._execute(statement)
                case _:
                    raise SyntaxError(f"{self._file}:{statement.lineno}: not for a kernel.")
        return None

    def _namespace(self, node: ast.AST) -> dict[str, Any]:
        known = {name: self._scope[name] for name in _names(node) if name in self._scope}
        values = {name: v.get() if isinstance(v, _Variable) else v for name, v in known.items()}
        return {**self._globals, "len": _length, **values}

    def _value(self, node: ast.expr) -> Any:
        return eval(compile(ast.Expression(node), self._file, "eval"), self._namespace(node))

    def _execute(self, node: ast.stmt, **more: Any) -> None:
        namespace = self._namespace(node) | more
        exec(compile(ast.Module([node], []), self._file, "exec"), namespace)
        for name in filter(namespace.__contains__, _names(node, ast.Store)):
            if isinstance(variable := self._scope.get(name), _Variable):
                variable.set(namespace[name])
            else:
                self._scope[name] = namespace[name]

    def _assign(self, target: ast.expr, value: Any) -> None:
        assignment = ast.copy_location(ast.Assign([target], ast.Name("_item", ast.Load())), target)
        self._execute(ast.fix_missing_locations(assignment), _item=value)

    @contextmanager
    def _changing(self, statement: ast.stmt) -> Iterator[None]:
        """Meanwhile, the known names that the statement sets are variables."""
        known = [name for name in _names(statement, ast.Store) if name in self._scope]
        plain = [name for name in known if not isinstance(self._scope[name], _Variable)]
        variables, outer = {name: _Variable(self._scope[name]) for name in plain}, self._scope
        self._scope, self._depth = outer | variables, self._depth + 1
        yield
        self._scope = outer | {name: variable.get() for name, variable in variables.items()}
        self._depth -= 1

    def _branch(self, statement: ast.If, condition: Number) -> None:
        with self._changing(statement), self._builder.if_else((condition != 0).code) as arms:
            scope = self._scope
            for arm, body in zip(arms, (statement.body, statement.orelse), strict=True):
                self._scope = scope.copy()
                with arm:
                    self.run(body)

    @contextmanager
    def _loop(self, test: ast.expr | Callable[[], Any]) -> Iterator[None]:
        builder = self._builder
        head, body, end = map(builder.append_basic_block, ("head", "body", "end"))
        builder.branch(head)
        builder.position_at_end(head)
        builder.cbranch(((test() if callable(test) else self._value(test)) != 0).code, body, end)
        builder.position_at_end(body)
        self._exits.append({ast.Continue: head, ast.Break: end})
        yield
        self._exits.pop()
        builder.branch(head)
        builder.position_at_end(end)

    def _for(self, statement: ast.For) -> None:
        match statement.iter:
            case ast.Call(ast.Name("range"), arguments):
                items, span = None, slice(*map(self._value, arguments))
            case _:
                items = self._value(statement.iter)
                if not isinstance(items, Memory):
                    self._exits.append({})  # it is written out, so nothing can leave it
                    for item in items:
                        self._assign(statement.target, item)
                        self.run(statement.body)
                    self._exits.pop()
                    return
                span = slice(items.shape[0])
        step = 1 if span.step is None else span.step
        counter, falls = _Variable(0), isinstance(step, int) and step < 0
        counter.set(0 if span.start is None else span.start)

        def goes_on() -> Any:
            return counter.get() > span.stop if falls else counter.get() < span.stop

        with self._changing(statement), self._loop(goes_on):
            counter.set((index := counter.get()) + step)
            self._assign(statement.target, index if items is None else items[index])
            self.run(statement.body)
