"""Study jobs, and the checks that a study or a campaign passes before it is accepted."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from reachcurve.diffusion.audience import audience_of
from reachcurve.graph.store import open_graph
from reachcurve.runtime.errors import ReachcurveError
from reachcurve.runtime.progress import Progress
from reachcurve.schema.http import Job
from reachcurve.schema.requests import Scenario
from reachcurve.study.admission import Admitted, admit
from reachcurve_service.jobs.consumer import Store
from reachcurve_service.jobs.workers.pool import WorkerPool
from reachcurve_service.jobs.workers.tasks import Inputs, RunStudy
from reachcurve_service.storage.attribute_files import load_attributes
from reachcurve_service.storage.attributes import AttributeStore
from reachcurve_service.storage.graphs import GraphStore
from reachcurve_service.storage.jobs import JobStore


class Studies:
    def __init__(
        self, jobs: JobStore, graphs: GraphStore, attributes: AttributeStore, workers: WorkerPool
    ) -> None:
        self._jobs, self._graphs, self._attributes, self._workers = (
            jobs,
            graphs,
            attributes,
            workers,
        )
        self._admitting = asyncio.Semaphore(2)  # each holds arrays over all of a graph's accounts

    @contextmanager
    def inputs(self, scenario: Scenario) -> Iterator[Inputs]:
        """The scenario's graph, and its attributes as they are now."""
        folder = self._graphs.folder(scenario.graph)
        with self._attributes.current(scenario.graph, scenario.attribute_names) as files:
            yield Inputs(folder, files)

    def stored_inputs(self, graph: str, user: str) -> Inputs:
        """What a job or a campaign started with."""
        return Inputs(self._graphs.folder(graph), self._attributes.used_by(user))

    async def admit(self, inputs: Inputs, scenario: Admitted) -> Admitted:
        async with self._admitting:
            return await asyncio.to_thread(self._admit, inputs, scenario)

    async def warnings(self, inputs: Inputs, scenario: Scenario) -> list[str]:
        """What an admitted scenario leaves out or leaves open."""

        def find() -> list[str]:
            return audience_of(
                open_graph(inputs.graph), scenario, load_attributes(inputs.attributes)
            )[1]

        async with self._admitting:
            return await asyncio.to_thread(find)

    async def compute(self, job: Job, progress: Progress) -> Store:
        task = RunStudy(self.stored_inputs(job.graph, job.id), await self._jobs.request(job.id))
        return partial(self._jobs.succeed, job.id, await self._workers.studies.run(task, progress))

    async def tidy(self, id: str, ended: bool) -> None:
        if ended:
            self._attributes.collect()

    def _admit(self, inputs: Inputs, scenario: Admitted) -> Admitted:
        graph, attributes = open_graph(inputs.graph), load_attributes(inputs.attributes)
        try:
            return admit(graph, scenario, resources=self._workers.resources, attributes=attributes)
        except (IndexError, ValueError, MemoryError) as error:
            if not isinstance(error, ReachcurveError):
                open_graph(inputs.graph, verify=True)  # if damage is the cause, say so
            raise
