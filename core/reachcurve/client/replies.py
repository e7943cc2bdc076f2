"""The server's replies that the library has no model for. Fields added later are ignored."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from reachcurve.spec import Scenario


class Problem(BaseModel):
    type: str = "about:blank"
    status: int
    detail: str
    field: str | None = None


class JobProgress(BaseModel):
    phase: str
    fraction: float


class Job(BaseModel):
    """An import or a study on a server, as it was when last asked for."""

    id: str
    kind: str
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: JobProgress
    error: Problem | None
    graph: str
    graph_name: str
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class PendingAccount(BaseModel):
    account: str
    expires_at: datetime


class CampaignState(BaseModel):
    """A campaign's request and every answer so far."""

    id: str
    graph: str
    status: Literal["active", "complete"]
    budget: int
    timeout: float
    scenario: Scenario
    accepted: list[str]
    declined: list[str]
    no_answer: list[str]
    pending: list[PendingAccount]


class Health(BaseModel):
    version: str
    backend: str | None
    backend_reason: str
