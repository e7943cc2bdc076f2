"""The bodies that only the service has. Studies, results and graphs are the library's models."""

from datetime import datetime
from typing import Annotated, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, Field, model_validator

from reachcurve.graph_spec import ImportOptions
from reachcurve.result import Suggestion
from reachcurve.spec import Account, Name, Request, Scenario

MAX_OUTCOMES = 10_000
DAY = 24 * 3600

JobKind = Literal["import", "study"]
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
CampaignStatus = Literal["active", "complete"]
OutcomeKind = Literal["accepted", "declined", "no_answer", "approached"]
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
    """An import or a study."""

    id: str
    kind: JobKind
    status: JobStatus
    progress: JobProgress
    error: Problem | None = Field(description="Why it failed.")
    graph: str = Field(description="The id of the graph that it makes or studies.")
    graph_name: str
    attempts: int = Field(description="How often it was started; above 1 after a crash.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class UploadOptions(ImportOptions):
    name: Name | None = Field(None, description="What to call the graph; by default, as the file.")
    filename: str | None = Field(
        None, min_length=1, max_length=1000, description="The file's name, a hint at its format."
    )


class ServerImport(ImportOptions):
    """A file, or a folder of parts, that is already on the server."""

    path: str = Field(min_length=1, max_length=4096, description="Within the import directory.")
    name: Name | None = Field(None, description="What to call the graph; by default, as the file.")


class AttributeInfo(BaseModel):
    """A stored table of account and number."""

    name: str
    accounts: int = Field(description="How many accounts it gives a number.")
    min: float
    max: float


class CampaignRequest(Scenario):
    """A dynamic greedy to run for real, one answer at a time."""

    recruitment: Literal["dynamic"] = "dynamic"
    timeout: float = Field(
        7 * DAY,
        gt=0,
        le=3650 * DAY,
        strict=True,
        description="Seconds after which an approached account counts as `no_answer`.",
    )

    @model_validator(mode="after")
    def _has_one_p(self) -> Self:
        if len(self.model.panels) > 1:
            raise ValueError("model.p: a campaign takes one value, not a list of several")
        return self

    def scenario(self) -> Scenario:
        return Scenario.model_construct(
            **{name: getattr(self, name) for name in Scenario.model_fields}
        )


class Outcome(Request):
    account: Account
    outcome: OutcomeKind = Field(
        description="`approached` starts the timeout; the other three are final."
    )


OutcomeList = Annotated[list[Outcome], Field(min_length=1, max_length=MAX_OUTCOMES, fail_fast=True)]


class Outcomes(Request):
    """Several outcomes, of which all are recorded or none."""

    outcomes: OutcomeList


class PendingAccount(BaseModel):
    account: str
    expires_at: datetime


class CampaignSummary(BaseModel):
    id: str
    graph: str
    status: CampaignStatus = Field(description="`complete` once `budget` accounts have accepted.")
    budget: int
    timeout: float
    created_at: datetime


class Campaign(CampaignSummary):
    """A campaign and every answer so far."""

    scenario: Scenario = Field(description="The request, with defaults filled in.")
    accepted: list[str] = Field(description="Your new followers, in order.")
    declined: list[str]
    no_answer: list[str] = Field(description="Reported so, or approached and out of time.")
    pending: list[PendingAccount] = Field(description="Approached, and still within the timeout.")


class Suggestions(BaseModel):
    items: list[Suggestion] = Field(description="Empty once complete, or when nobody is left.")
    reach: float = Field(
        description="What the accepted accounts add, estimated on the samples that suggested them."
    )
    status: CampaignStatus


class Health(BaseModel):
    status: Literal["ok"]
    version: str
    backend: str | None = Field(description="`cpu`, `gpu` or `dask`; null while it is chosen.")
    backend_reason: str
    kernels: Literal["compiling", "ready"] = Field(description="Studies wait while they compile.")
    api_key_required: bool
    server_import: bool
