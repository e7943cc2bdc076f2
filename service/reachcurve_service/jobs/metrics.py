"""The figures behind /metrics."""

from collections.abc import Iterable, Sequence
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, Info, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from reachcurve import __version__
from reachcurve.schema.http import JobKind, JobStatus
from reachcurve_service.jobs.workers.worker import Worker
from reachcurve_service.storage.jobs import JobStore


class Metrics(Collector):
    def __init__(self, jobs: JobStore, workers: Sequence[Worker]) -> None:
        self._jobs, self._workers = jobs, workers
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        Info("reachcurve", "The server.", registry=self.registry).info({"version": __version__})
        self.requests = Counter(
            "reachcurve_http_requests",
            "Requests answered.",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self.request_seconds = Histogram(
            "reachcurve_http_request_seconds",
            "Time until a reply began, `wait` included.",
            ["method", "route"],
            registry=self.registry,
        )
        self.job_seconds = Histogram(
            "reachcurve_job_seconds",
            "Time that an attempt at a job took, by the status that it left the job in.",
            ["kind", "status"],
            buckets=(0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000),
            registry=self.registry,
        )

    def collect(self) -> Iterable[Metric]:
        counts = self._jobs.counts()
        jobs = GaugeMetricFamily("reachcurve_jobs", "Stored jobs.", labels=["kind", "status"])
        for kind in get_args(JobKind):
            for status in get_args(JobStatus):
                jobs.add_metric([kind, status], counts.get((kind, status), 0))
        starts = CounterMetricFamily(
            "reachcurve_worker_starts", "Above 1 after a crash or a kill.", labels=["role"]
        )
        for worker in self._workers:
            starts.add_metric([worker.role], worker.starts)
        return [jobs, starts]
