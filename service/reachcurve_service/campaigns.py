"""Campaigns: their outcomes are in the database, and their samples in a worker."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from reachcurve.audience import find_accounts
from reachcurve.errors import InputError, ReachcurveError
from reachcurve.graph.store import open_graph
from reachcurve.spec import Scenario
from reachcurve_service.models import Campaign, CampaignRequest, Outcome, Suggestions
from reachcurve_service.storage.campaigns import CampaignStore
from reachcurve_service.storage.database import Idempotency
from reachcurve_service.studies import Studies
from reachcurve_service.workers.tasks import DropCampaign, Suggest, WarmCampaign
from reachcurve_service.workers.worker import Worker


class Campaigns:
    def __init__(self, store: CampaignStore, studies: Studies, worker: Worker) -> None:
        self.store = store
        self._studies, self._worker = studies, worker
        self._warming: dict[str, asyncio.Task[None]] = {}
        self._dropping: set[asyncio.Task[None]] = set()

    async def create(self, request: CampaignRequest, idempotency: Idempotency | None) -> Campaign:
        if (id := self.store.earlier_id(idempotency)) is None:
            with self._studies.inputs(request) as inputs:
                scenario = await self._studies.admit(inputs, request.scenario())
                id = await self.store.add(scenario, request.timeout, inputs.attributes, idempotency)
            if not self._warming:  # a head start, unless someone may be waiting for another
                self._warm(id)
        return await self.describe(id)

    async def describe(self, id: str) -> Campaign:
        scenario = await self.store.scenario(id)
        summary = self.store.get(id)
        return Campaign(**dict(summary), **vars(self.store.answers(summary)), scenario=scenario)

    async def suggest(self, id: str, count: int) -> Suggestions:
        while True:
            summary = self.store.get(id)
            answers = self.store.answers(summary)
            task = Suggest(id, answers.accepted, answers.unavailable, count)
            if (found := await self._worker.ask(task)) is not None:
                return Suggestions(items=found[0], reach=found[1], status=summary.status)
            warming = self._warm(id)
            await asyncio.wait([warming])
            if not warming.cancelled():  # if it was, the campaign is deleted
                warming.result()

    async def record(self, id: str, outcomes: Sequence[Outcome]) -> Campaign:
        scenario = await self.store.scenario(id)
        folder = self._studies.stored_inputs(scenario.graph, id).graph
        accounts = [outcome.account for outcome in outcomes]
        await asyncio.to_thread(_require_candidates, folder, scenario, accounts)
        await self.store.record(id, outcomes)
        return await self.describe(id)

    async def delete(self, id: str) -> None:
        await self.store.delete(id)
        if warming := self._warming.get(id):
            warming.cancel()
        if self._worker.alive:
            dropping = asyncio.create_task(self._drop(id))
            self._dropping.add(dropping)
            dropping.add_done_callback(self._dropping.discard)

    def _warm(self, id: str) -> asyncio.Task[None]:
        """One task draws a campaign's samples, however many requests wait for them."""

        async def draw() -> None:
            scenario = await self.store.scenario(id)
            inputs = self._studies.stored_inputs(scenario.graph, id)
            await self._worker.ask(WarmCampaign(id, inputs, scenario))

        def forget(task: asyncio.Task[None]) -> None:
            del self._warming[id]
            if not task.cancelled():
                task.exception()  # whoever asks for a suggestion hears of it

        if id not in self._warming:
            self._warming[id] = asyncio.create_task(draw())
            self._warming[id].add_done_callback(forget)
        return self._warming[id]

    async def _drop(self, id: str) -> None:
        with suppress(ReachcurveError):  # it only frees memory early
            await self._worker.ask(DropCampaign(id))


def _require_candidates(graph: Path, scenario: Scenario, accounts: list[str]) -> None:
    find_accounts(open_graph(graph), accounts, "account")
    named = set(accounts)
    outsiders = set() if scenario.candidates is None else named.difference(scenario.candidates)
    for wrong, reason in (
        (named.intersection(scenario.followers), "is among the campaign's `followers` already"),
        (named.intersection(scenario.exclude), "is in the campaign's `exclude`"),
        (outsiders, "is not among the campaign's `candidates`"),
    ):
        if wrong:
            raise InputError(f"account: {min(wrong)!r} {reason}.", "account")
