"""Fit jobs: from a repost log, or typical retweet counts, to p."""

import asyncio
from functools import partial
from pathlib import Path

from reachcurve.runtime.progress import Progress
from reachcurve.schema.http import Job
from reachcurve_service.jobs.consumer import Store
from reachcurve_service.jobs.import_dir import resolve_import
from reachcurve_service.jobs.workers.tasks import FitTable, StoredFitRequest
from reachcurve_service.jobs.workers.worker import Worker
from reachcurve_service.storage.data_dir import DataDir
from reachcurve_service.storage.graphs import GraphStore
from reachcurve_service.storage.jobs import JobStore


class Fits:
    def __init__(
        self,
        data: DataDir,
        import_dir: Path | None,
        jobs: JobStore,
        graphs: GraphStore,
        worker: Worker,
    ) -> None:
        self._data, self._import_dir, self._worker = data, import_dir, worker
        self._jobs, self._graphs = jobs, graphs

    async def compute(self, job: Job, progress: Progress) -> Store:
        request = StoredFitRequest.model_validate_json(await self._jobs.request(job.id))
        table, _ = self._data.uploads_of(job.id)
        if request.path is not None:  # checked again: a link may have changed in the meantime
            table = await asyncio.to_thread(resolve_import, self._import_dir, request.path)
        task = FitTable(self._graphs.folder(job.graph), table, request)
        return partial(self._jobs.succeed, job.id, await self._worker.run(task, progress))

    async def tidy(self, id: str, ended: bool) -> None:
        if ended:
            await asyncio.to_thread(self._data.remove_uploads, id)
