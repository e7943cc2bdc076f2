"""The request bodies that the OpenAPI document shows. A test sends each of them."""

from typing import Any

from fastapi.openapi.models import Example

EDGE_LIST = "follower,followee\nash,birch\ncedar,birch\nbirch,elm\ncedar,elm\n"
ATTRIBUTE_TABLE = "account,rate\nnews_0805,0.9\nnews_0940,0.25\n"
ATTRIBUTE_JSON = {"news_0805": 0.9, "news_0940": 0.25}


def _example(summary: str, value: Any) -> Example:
    return Example(summary=summary, value=value)


STUDIES = {
    "simplest": _example("Three strategies at one p", {"graph": "demo", "model": {"p": 0.01}}),
    "sweep": _example(
        "A sweep of readers, with the paper's follow-back rule and a list of your own",
        {
            "graph": "demo",
            "model": {"p": [0.001, 0.01]},
            "budget": 3,
            "follow_back": "ratio",
            "metric": "readers",
            "lists": {"mine": ["news_0805", "news_0940", "music_0791"]},
            "precision": 0.05,
        },
    ),
}
SERVER_IMPORTS = {
    "file": _example("A file in the directory", {"path": "follows.csv", "direction": "follows"})
}
CAMPAIGNS = {
    "three days": _example(
        "Win ten followers, giving each account three days to answer",
        {
            "graph": "demo",
            "model": {"p": 0.01},
            "budget": 10,
            "follow_back": "ratio",
            "timeout": 259200,
        },
    )
}
OUTCOMES = {
    "one": _example("An account followed back", {"account": "news_0805", "outcome": "accepted"}),
    "several": _example(
        "One said no, and another has been asked",
        {
            "outcomes": [
                {"account": "news_0940", "outcome": "declined"},
                {"account": "music_0791", "outcome": "approached"},
            ]
        },
    ),
}


def file_body(table: str, *more_files: str, **other_types: dict[str, Any]) -> dict[str, Any]:
    """The body of a route that streams a file, which FastAPI cannot describe by itself."""
    file = {"type": "string", "format": "binary"}
    form = {
        "type": "object",
        "properties": dict.fromkeys(["file", *more_files], file),
        "required": ["file"],
    }
    content = {
        "application/octet-stream": {"schema": file, "example": table},
        "multipart/form-data": {"schema": form, "example": {"file": table}},
    }
    return {"requestBody": {"required": True, "content": content | other_types}}
