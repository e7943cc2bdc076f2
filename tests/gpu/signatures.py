"""Finds the signature behind a dotted name in the real wheels, which do not import without CUDA.

Python and stub files are parsed, following imports and base classes. Cython files are first
reduced to their headers.
"""

import ast
import re
from functools import cache
from inspect import Parameter, Signature

from tests.gpu.machines import WHEELS

_PROPERTIES = re.compile(r"property")


def signature_of(name):
    """None for a property. A class gives its constructor's. Methods come without `self`."""
    package, *path = name.split(".")
    module, node = package, None
    for part in path:
        module, node = _member(module, node, part) if node else _global(module, part)
        is_method = bool(node) and part != path[0] and _has_self(node)
    if isinstance(node, ast.ClassDef):
        constructors = (_member(module, node, init, False) for init in ("__cinit__", "__init__"))
        node, is_method = next(filter(None, constructors))[1], True
    if any(_PROPERTIES.search(ast.unparse(wrapper)) for wrapper in node.decorator_list):
        return None
    return _signature(node.args, skipped=int(is_method))


def parse_header(header):
    """From a header such as `f(str code=None, *, int size) -> X`, in Cython's syntax."""
    parameters = re.match(r"[\w.]+\((.*)\)( -> .*)?$", header, re.S)[1]
    return _signature(ast.parse(f"def f({_untyped(parameters)}): ...").body[0].args, skipped=0)


def _has_self(node):
    return isinstance(node, ast.FunctionDef) and [a.arg for a in node.args.args[:1]] in (
        ["self"],
        ["cls"],
    )


def _signature(arguments, skipped):
    def parameter(argument, kind, optional=False):
        return Parameter(argument.arg, kind, default=None if optional else Parameter.empty)

    positional = [*arguments.posonlyargs, *arguments.args]
    first_optional = len(positional) - len(arguments.defaults)
    parameters = [
        parameter(argument, int(argument in arguments.args), at >= first_optional)
        for at, argument in enumerate(positional)
    ][skipped:]
    if arguments.vararg:
        parameters.append(parameter(arguments.vararg, Parameter.VAR_POSITIONAL))
    for argument, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        parameters.append(parameter(argument, Parameter.KEYWORD_ONLY, default is not None))
    if arguments.kwarg:
        parameters.append(parameter(arguments.kwarg, Parameter.VAR_KEYWORD))
    return Signature(parameters)


def _untyped(parameters):
    return re.sub(r"(^|,)\s*\w+ +(?=\w+\s*(=|,|$))", r"\1", re.sub(r"#.*|\\", "", parameters))


def _source(module):
    path = WHEELS.joinpath(*module.split("."))
    files = [path / "__init__.py", *map(path.with_suffix, (".py", ".pyi", ".pyx"))]
    return next((file for file in files if file.is_file()), None)


@cache
def _statements(module):
    if not (file := _source(module)):
        return []
    text = file.read_text()
    if file.suffix == ".pyx":
        headers = re.findall(r"^cdef (class \w+)|^( {4})?def (\w+)\((.*?)\):", text, re.M | re.S)
        text = "\n".join(
            f"{kind}:\n    ..." if kind else f"{indent}def {name}({_untyped(parameters)}): ..."
            for kind, indent, name, parameters in headers
        )
    return ast.parse(text).body


def _global(module, name):
    """The module that defines `name`, and its definition; for a submodule, that and None."""
    for statement in reversed(_statements(module)):
        if isinstance(statement, ast.FunctionDef | ast.ClassDef) and statement.name == name:
            return module, statement
        for alias in statement.names if isinstance(statement, ast.ImportFrom) else ():
            if (alias.asname or alias.name) == name:
                parts = module.split(".") + ["__init__"] * (_source(module).stem == "__init__")
                origin = ".".join(filter(None, [*parts[: -statement.level], statement.module]))
                if origin != module:
                    return _global(origin, alias.name)
    if _source(f"{module}.{name}"):
        return f"{module}.{name}", None
    raise LookupError(f"{module} has no {name}")


def _member(module, cls, name, required=True):
    for statement in cls.body:
        if isinstance(statement, ast.FunctionDef) and statement.name == name:
            return module, statement
    for base in cls.bases:
        try:
            return _member(*_global(module, ast.unparse(base)), name)
        except LookupError:
            continue
    if required:
        raise LookupError(f"{cls.name} has no {name}")
    return None
