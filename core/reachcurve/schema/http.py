"""The bodies that the server and its client exchange, beside studies, results and graphs."""

from datetime import datetime
from typing import Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from reachcurve.schema.graphs import ImportOptions
from reachcurve.schema.requests import Name, Request

JobKind = Literal["import", "study", "fit"]
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Item = TypeVar("Item")


class Problem(BaseModel):
    """An error, as RFC 9457 lays it out."""

    type: str = Field(description="The kind of error, such as `urn:reachcurve:input`.")
    title: str
    status: int
    detail: str = Field(description="The cause and the remedy.")
    field: str | None = Field(None, description="The field or option at fault, if one is.")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")


class JobProgress(BaseModel):
    phase: str
    fraction: float = Field(description="The share of the whole job that is done, from 0 to 1.")


class Job(BaseModel):
    """An import, a study or a fit."""

    id: str
    kind: JobKind
    name: str | None = Field(None, description="What you call it.")
    status: JobStatus
    queue_position: int | None = Field(
        None,
        description="While it is queued: 1 if it is the next of its kind. "
        "A short study may start sooner.",
    )
    progress: JobProgress
    error: Problem | None = Field(description="Why it failed.")
    graph: str = Field(description="The id of the graph that it makes or uses.")
    graph_name: str
    attempts: int = Field(description="How often it was started; above 1 if it was interrupted.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class Renaming(Request):
    name: Name | None = Field(description="The new name; null for none.")


class UploadOptions(ImportOptions):
    name: Name | None = Field(None, description="What to call the graph; by default, as the file.")
    filename: str | None = Field(
        None, min_length=1, max_length=1000, description="The file's name, a hint at its format."
    )


class ServerImport(ImportOptions):
    """A file, or a folder of parts, that is already on the server."""

    path: str = Field(min_length=1, max_length=4096, description="Within the import directory.")
    accounts: str | None = Field(
        None, min_length=1, max_length=4096, description="The account table's path, likewise."
    )
    name: Name | None = Field(None, description="What to call the graph; by default, as the file.")


class AttributeInfo(BaseModel):
    """A stored table of account and number."""

    name: str
    accounts: int = Field(description="How many accounts it gives a number.")
    min: float
    max: float
    warnings: list[str] = Field(
        [], description="About how it was read; absent if none.", exclude_if=lambda said: not said
    )


class Health(BaseModel):
    status: Literal["ok", "degraded"] = Field(description="`degraded` comes with HTTP status 503.")
    faults: list[str] = Field([], description="Why: a stopped queue, or a full disk.")
    version: str
    backend: str | None = Field(description="`cpu`, `gpu` or `dask`; null while it is chosen.")
    backend_reason: str
    kernels: Literal["compiling", "ready"] = Field(description="Jobs are slow while they compile.")
    api_key_required: bool
    server_import: bool
