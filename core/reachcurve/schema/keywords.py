"""From the keywords of a Python call to the fields of a request, for library and client alike.

Each public function lists its keywords in its signature, and passes its `locals()` here.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

from reachcurve.runtime.errors import InputError
from reachcurve.schema.requests import ModelType, ProbabilityRule

Probability = float | Sequence[float] | ProbabilityRule
ModelKeyword = ModelType | Mapping[str, Any]
FollowBack = float | Literal["ratio"] | Mapping[str, Any]
Ids = Collection[str | int]
Tables = Mapping[str, Any]  # by attribute name: a file, a mapping or a data frame

_MODEL_FIELDS = ("p", "decay")


def given(arguments: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Those named that are not None, and the `unknown` ones, which validation will refuse."""
    fields = {name: arguments[name] for name in names if arguments.get(name) is not None}
    return {**fields, **arguments.get("unknown", {})}


def request_fields(graph: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """A request body from keywords, where a model's fields and its type may stand alone."""
    fields = dict(keywords)
    model = fields.get("model", {})
    if isinstance(model, str):
        model = {"type": model}
    for name in _MODEL_FIELDS:
        if name in fields and isinstance(model, Mapping):
            value = fields.pop(name)
            if name in model and model[name] != value:
                raise InputError(f"{name}: is given both alone and in model. Give it once.", name)
            model = {**model, name: value}
    return {**fields, "graph": graph, "model": model}


def request_of(graph: str, arguments: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """The body that a call's arguments stand for. `names` are the fields of its request."""
    return request_fields(graph, given(arguments, {*names, *_MODEL_FIELDS} - {"graph"}))
