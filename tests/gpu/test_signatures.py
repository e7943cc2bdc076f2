"""Every call into RAPIDS and CuPy, against the real wheels.

Calls by name are read from the source. Methods are covered through the stand-ins: the backend
can call nothing that they lack, and each of theirs must be a part of the real one.
"""

import ast
import inspect
import json
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

from tests.gpu.machines import WHEELS, require, simulated
from tests.gpu.signatures import parse_header, signature_of

LIBRARIES = {"cudf", "cupy", "dask_cuda", "pylibcugraph", "rmm"}
SOURCES = sorted(Path(__file__).parents[2].glob("gpu/reachcurve_gpu/*.py"))
# Our name for a stand-in's class, and the real one where that differs.
CLASSES = {
    "cudf.Series": None,
    "cudf.DataFrame": None,
    "cudf.Index": None,
    "cudf.StringMethods": "cudf.core.accessors.string.StringMethods",
}

# CuPy does import without CUDA. Its compiled functions give their headers in their docstrings.
ASK_CUPY = """
import inspect, json, pkgutil, sys
def header(function):
    if inspect.isdatadescriptor(function):
        return None
    if inspect.isfunction(function):
        kept = [p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else None)
                for p in inspect.signature(function).parameters.values()]
        return f"f{inspect.Signature(kept)}"
    return function.__doc__.strip().splitlines()[0].replace("(self, ", "(").replace("(self)", "()")
print(json.dumps({name: header(pkgutil.resolve_name(name)) for name in sys.argv[1:]}))
"""


@pytest.fixture(scope="module", autouse=True)
def wheels():
    require(WHEELS.is_dir() and any(WHEELS.iterdir()), "the real wheels that `make test` installs")


def calls_in(source):
    """The dotted name and the node of each call into one of the libraries."""
    tree, origins = ast.parse(source), {}
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            origins[alias.asname or alias.name] = prefix + alias.name
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and "(" not in (called := ast.unparse(node.func)):
            first, *rest = called.split(".")
            name = ".".join([origins.get(first, ""), *rest])
            if name.partition(".")[0] in LIBRARIES:
                yield name, node


@cache
def our_calls():
    return [call for path in SOURCES for call in calls_in(path.read_text())]


@cache
def cupy_signatures():
    on_arrays = ("astype", "copy", "data", "max", "reshape", "sum")
    methods = ["RawModule.get_function", *(f"ndarray.{method}" for method in on_arrays)]
    names = {name for name, _ in our_calls() if name.startswith("cupy.")}
    command = [sys.executable, "-c", ASK_CUPY, *names, *(f"cupy.{name}" for name in methods)]
    answer = subprocess.run(command, cwd=WHEELS, capture_output=True, text=True)
    assert answer.returncode == 0, answer.stderr
    headers = json.loads(answer.stdout).items()
    return {name: header and parse_header(header) for name, header in headers}


def check(name, call):
    real = cupy_signatures()[name] if name.startswith("cupy.") else signature_of(name)
    keywords = {keyword.arg: None for keyword in call.keywords}
    if name == "dask_cuda.LocalCUDACluster":  # it hands the rest on
        from distributed import LocalCluster

        unknown = {*keywords} - {*real.parameters, *inspect.signature(LocalCluster).parameters}
    else:
        unknown = {*keywords} - {*real.parameters}  # `**kwargs` would swallow a misspelling
    if unknown:
        raise TypeError(f"{name} has no {unknown}")
    real.bind(*call.args, **keywords)


@pytest.mark.parametrize("library", sorted(LIBRARIES))
def test_every_call_fits_the_real_signature(library):
    calls = [(name, call) for name, call in our_calls() if name.startswith(f"{library}.")]
    assert calls
    for name, call in calls:
        check(name, call)


@pytest.mark.parametrize(
    "wrong",
    [
        "import pylibcugraph as plc; plc.bfs(handle, graph, sources)",
        "import pylibcugraph as plc; plc.SGGraph(h, p, src_array=s, dst_array=t)",
        "import pylibcugraph as plc; plc.strong_components(handle)",
        "import cudf; cudf.read_parquet(path, row_group=0)",
        "import dask_cuda; dask_cuda.LocalCUDACluster(gpus=2)",
        "from rmm import mr; mr.PoolMemoryResource()",
        "import cupy as cp; cp.RawModule(source=text)",
    ],
)
def test_a_wrong_call_would_be_seen(wrong):
    [(name, call)] = calls_in(wrong)
    with pytest.raises((TypeError, LookupError)):
        check(name, call)


def test_the_stand_ins_offer_no_method_that_the_real_classes_lack():
    with simulated():
        offered = {}
        for name, real_name in CLASSES.items():
            module, _, cls = name.rpartition(".")
            for method, ours in vars(getattr(import_module(module), cls)).items():
                if not method.startswith("_"):
                    real = signature_of(f"{real_name or name}.{method}")
                    offered[f"{name}.{method}"] = ours, real
        import cupy

        for cls in (cupy.ndarray, cupy.RawModule):
            for method, ours in vars(cls).items():
                if not method.startswith("_"):
                    name = f"cupy.{cls.__name__}.{method}"
                    offered[name] = ours, cupy_signatures()[name]

    assert len(offered) > 12
    for name, (ours, real) in offered.items():
        assert isinstance(ours, property) == (real is None), name
        if real is not None:
            _, *parameters = inspect.signature(getattr(ours, "__func__", ours)).parameters.values()
            positional = [each.name for each in parameters if each.kind != each.KEYWORD_ONLY]
            assert positional == [*real.parameters][: len(positional)], name
            assert {each.name for each in parameters} <= {*real.parameters}, name
            needed = [each for each in parameters if each.default is each.empty]
            real.bind(**{each.name: None for each in needed if each.kind != each.VAR_POSITIONAL})
