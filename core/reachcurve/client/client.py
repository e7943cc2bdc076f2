"""The client of a reachcurve server."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from typing import Any, Never, Self
from warnings import warn

import httpx

from reachcurve.client.campaign import Campaign
from reachcurve.client.connection import Connection, jsonable, route
from reachcurve.client.errors import ServerError, problem_error
from reachcurve.client.explanation import fetch_explanation
from reachcurve.client.uploads import FileBody, FormBody, as_file
from reachcurve.report.explanation import Explanation
from reachcurve.report.fit_result import FitKeyword, FitResult, fit_of, parse_fit
from reachcurve.report.progress_bar import progress_of
from reachcurve.report.ranking import Ranking
from reachcurve.report.result import Result
from reachcurve.runtime.errors import InputError
from reachcurve.runtime.progress import Progress, portion, silent
from reachcurve.schema.campaigns import CampaignRequest, CampaignStrategy
from reachcurve.schema.explanations import Question
from reachcurve.schema.fits import DateOrder, with_fit
from reachcurve.schema.generation import Generation
from reachcurve.schema.graphs import AccountList, Direction, GraphInfo, ImportOptions
from reachcurve.schema.http import AttributeInfo, Health, Job, JobKind, JobStatus
from reachcurve.schema.keywords import (
    FollowBack,
    Ids,
    ModelKeyword,
    Probability,
    ResponseKeyword,
    Tables,
    fit_settings,
    given,
    request_of,
    table_and_column,
    with_lists_read,
)
from reachcurve.schema.rankings import rank_settings
from reachcurve.schema.requests import (
    MethodChoice,
    Metric,
    ProbabilityRule,
    Recruitment,
    Scenario,
    Strategy,
    Study,
    parse,
)
from reachcurve.schema.results import Plan

_SECONDS_PER_UPDATE = 0.5
_UPLOAD_SHARE = 0.4  # of the progress bar; the job has the rest


class Client:
    """Graphs, fits, studies and campaigns on a server.

        client = reachcurve.Client("http://127.0.0.1:8000")
        graph = client.upload("follows.csv", direction="follows")
        print(client.run(graph, p=0.01, budget=200))

    Args:
        url: By default, the variable `REACHCURVE_URL`, or else http://127.0.0.1:8000.
        api_key: By default, the variable `REACHCURVE_API_KEY`.
        progress: Whether to show progress bars, or a function to call with a phase and a share.
        timeout: Seconds to wait for one reply. A job may take any time.
        retries: How often to repeat a request that is lost, or that finds the server busy.
        transport: For httpx, to set up a proxy or certificates.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        progress: bool | Progress = True,
        timeout: float = 300,
        retries: int = 5,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        url = url or os.environ.get("REACHCURVE_URL") or "http://127.0.0.1:8000"
        if not url.lower().startswith(("http://", "https://")):
            raise InputError(f"url: must be like http://127.0.0.1:8000, not {url!r}.", "url")
        key = (api_key or os.environ.get("REACHCURVE_API_KEY", "")).strip()
        if not (key.isascii() and key.isprintable()):  # httpx would quote the key in its error
            raise InputError("api_key: must be ASCII letters, digits or punctuation.", "api_key")
        http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            timeout=httpx.Timeout(timeout, connect=min(timeout, 10)),
            transport=transport,
        )
        self._connection = Connection(http, retries)
        self._progress = progress

    def close(self) -> None:
        self._connection.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def health(self) -> Health:
        return self._connection.health()

    def upload(
        self,
        data: Any,
        /,
        direction: Direction | None = None,
        *,
        name: str | None = None,
        accounts: Any = None,
        format: str | None = None,
        source: str | int | None = None,
        target: str | int | None = None,
        probability: str | int | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        header: bool | None = None,
        count: str | int | None = None,
        split: str | None = None,
        missing: str | None = None,
        merge_ids: bool | None = None,
        **unknown: Never,
    ) -> GraphInfo:
        """Import a file, a pandas or Polars frame or a NetworkX graph, with `load`'s options."""
        options = _import_options(locals())
        with (
            as_file(data) as path,
            nullcontext() if accounts is None else as_file(accounts, keyed=True) as table,
            progress_of(self._progress, "Importing") as progress,
        ):
            query = {"filename": path.name, **options}
            file = FileBody(path, portion(progress, 0, _UPLOAD_SHARE))
            body = FormBody({"accounts": FileBody(table, silent), "file": file}) if table else file
            reply = self._complete_upload(route("graphs"), query, body, progress)
        return GraphInfo.model_validate(reply)

    def import_path(
        self,
        path: str,
        /,
        direction: Direction | None = None,
        *,
        name: str | None = None,
        accounts: str | None = None,
        format: str | None = None,
        source: str | int | None = None,
        target: str | int | None = None,
        probability: str | int | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        header: bool | None = None,
        count: str | int | None = None,
        split: str | None = None,
        missing: str | None = None,
        merge_ids: bool | None = None,
        **unknown: Never,
    ) -> GraphInfo:
        """Import a file or a folder of parts from the server's import directory, as `upload`."""
        body = {**_import_options(locals()), "path": str(path)}
        if accounts is not None:
            body["accounts"] = str(accounts)
        return GraphInfo.model_validate(
            self._complete("Importing", route("graphs", "import"), body)
        )

    def generate(
        self,
        *,
        accounts: int | None = None,
        arcs: int | None = None,
        communities: bool = False,
        seed: int = 0,
        name: str | None = None,
        **unknown: Never,
    ) -> GraphInfo:
        """As `reachcurve.generate`, which documents the keywords. An interrupt cancels the job."""
        body = parse(Generation, given(locals(), Generation.model_fields)).model_dump()
        reply = self._complete("Generating", route("graphs", "generate"), body)
        return GraphInfo.model_validate(reply)

    def graph(self, id: str) -> GraphInfo:
        return GraphInfo.model_validate(self._connection.send("GET", route("graphs", id)))

    def graphs(self) -> list[GraphInfo]:
        """Every stored graph, newest first."""
        return [GraphInfo.model_validate(item) for item in self._connection.pages(route("graphs"))]

    def delete_graph(self, graph: GraphInfo | str) -> None:
        self._connection.delete(route("graphs", _id(graph)))

    def set_attribute(self, graph: GraphInfo | str, name: str, table: Any) -> AttributeInfo:
        """Store a file, mapping or frame of account and number, for `{"attribute": name}`.

        Of a table with several numeric columns, give `(table, column)`.
        """
        path = route("graphs", _id(graph), "attributes", name)
        return AttributeInfo.model_validate(self._send_table("PUT", path, *table_and_column(table)))

    def attributes(self, graph: GraphInfo | str) -> list[AttributeInfo]:
        """The tables that are stored with a graph, newest first."""
        items = self._connection.pages(route("graphs", _id(graph), "attributes"))
        return [AttributeInfo.model_validate(item) for item in items]

    def delete_attribute(self, graph: GraphInfo | str, name: str) -> None:
        self._connection.delete(route("graphs", _id(graph), "attributes", name))

    def fit(
        self,
        graph: GraphInfo | str,
        *,
        reposts: Any = None,
        typical: Any = None,
        correction: bool | None = None,
        account_column: str | int | None = None,
        post_column: str | int | None = None,
        time_column: str | int | None = None,
        dates: DateOrder | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        header: bool | None = None,
        seed: int = 0,
        **unknown: Never,
    ) -> FitResult:
        """As `reachcurve.fit`, which documents the keywords. An interrupt cancels the job."""
        table, settings = fit_settings(locals())
        query = {"graph": _id(graph), **settings.model_dump(exclude_defaults=True)}
        with (
            as_file(table, keyed=True) as path,
            progress_of(self._progress, "Fitting") as progress,
        ):
            body = FileBody(path, portion(progress, 0, _UPLOAD_SHARE))
            query["filename"] = path.name
            reply = self._complete_upload(route("fits"), query, body, progress)
        return parse_fit(json.dumps(reply))

    def rank(
        self,
        profiles: Any,
        /,
        *,
        follow_back: Any = None,
        follow_back_default: float | None = None,
        costs: Any = None,
        costs_default: float | None = None,
        spend: float | None = None,
        budget: int | None = None,
        account_column: str | int | None = None,
        followers_column: str | int | None = None,
        followings_column: str | int | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        header: bool | None = None,
        **unknown: Never,
    ) -> Ranking:
        """As `reachcurve.rank`, which documents the keywords. The server keeps nothing."""
        settings, tables = rank_settings(locals())
        sources = {f"{name}_table": table for name, table in tables.items()} | {"file": profiles}
        with ExitStack() as stack, progress_of(self._progress, "Ranking") as progress:
            paths = {
                part: stack.enter_context(as_file(each, keyed=True))
                for part, each in sources.items()
            }
            body = FormBody(
                {
                    part: FileBody(path, progress if part == "file" else silent)
                    for part, path in paths.items()
                }
            )
            query = settings.model_dump(exclude_none=True) | {"filename": paths["file"].name}
            reply = self._connection.send(
                "POST", route("rankings"), params=query, content=body, headers=body.headers
            )
        return Ranking.model_validate(reply)

    def run(
        self,
        graph: GraphInfo | str,
        *,
        p: Probability | None = None,
        model: ModelKeyword | None = None,
        decay: float | None = None,
        counts: bool | None = None,
        response: ResponseKeyword | None = None,
        budget: int | None = None,
        costs: Mapping[str, Any] | None = None,
        spend: float | None = None,
        follow_back: FollowBack = 1.0,
        first_hop: float = 1.0,
        metric: Metric = "retweets",
        weights: Mapping[str, Any] | None = None,
        include: Ids | None = None,
        candidates: Ids | None = None,
        exclude: Ids | None = None,
        followers: Ids | None = None,
        precision: float = 0.01,
        min_samples: int | None = None,
        method: MethodChoice = "auto",
        seed: int = 0,
        recruitment: Recruitment = "static",
        strategies: Sequence[Strategy | str] | None = None,
        lists: Mapping[str, Ids] | None = None,
        samples: int | None = None,
        certificate: bool | None = None,
        fit: FitKeyword | None = None,
        attributes: Tables | None = None,
        name: str | None = None,
        **unknown: Never,
    ) -> Result:
        """As `reachcurve.run`, with a `name` for the job. An interrupt cancels the job."""
        body, warnings = self._request(locals(), Study)
        result = Result.model_validate(self._complete("Studying", route("studies"), body))
        return result.model_copy(update={"warnings": warnings + result.warnings})

    def plan(
        self,
        graph: GraphInfo | str,
        *,
        p: Probability | None = None,
        model: ModelKeyword | None = None,
        decay: float | None = None,
        counts: bool | None = None,
        response: ResponseKeyword | None = None,
        budget: int | None = None,
        costs: Mapping[str, Any] | None = None,
        spend: float | None = None,
        follow_back: FollowBack = 1.0,
        first_hop: float = 1.0,
        metric: Metric = "retweets",
        weights: Mapping[str, Any] | None = None,
        include: Ids | None = None,
        candidates: Ids | None = None,
        exclude: Ids | None = None,
        followers: Ids | None = None,
        precision: float = 0.01,
        min_samples: int | None = None,
        method: MethodChoice = "auto",
        seed: int = 0,
        recruitment: Recruitment = "static",
        strategies: Sequence[Strategy | str] | None = None,
        lists: Mapping[str, Ids] | None = None,
        samples: int | None = None,
        certificate: bool | None = None,
        fit: FitKeyword | None = None,
        attributes: Tables | None = None,
        name: str | None = None,
        **unknown: Never,
    ) -> Plan:
        """Predict the regime, samples, memory and time of `run` with the same arguments."""
        reply = self._connection.send("POST", route("plans"), json=self._body(locals(), Study))
        return Plan.model_validate(reply)

    def submit(
        self,
        graph: GraphInfo | str,
        *,
        p: Probability | None = None,
        model: ModelKeyword | None = None,
        decay: float | None = None,
        counts: bool | None = None,
        response: ResponseKeyword | None = None,
        budget: int | None = None,
        costs: Mapping[str, Any] | None = None,
        spend: float | None = None,
        follow_back: FollowBack = 1.0,
        first_hop: float = 1.0,
        metric: Metric = "retweets",
        weights: Mapping[str, Any] | None = None,
        include: Ids | None = None,
        candidates: Ids | None = None,
        exclude: Ids | None = None,
        followers: Ids | None = None,
        precision: float = 0.01,
        min_samples: int | None = None,
        method: MethodChoice = "auto",
        seed: int = 0,
        recruitment: Recruitment = "static",
        strategies: Sequence[Strategy | str] | None = None,
        lists: Mapping[str, Ids] | None = None,
        samples: int | None = None,
        certificate: bool | None = None,
        fit: FitKeyword | None = None,
        attributes: Tables | None = None,
        name: str | None = None,
        **unknown: Never,
    ) -> Job:
        """Start a study, with the keywords of `run`, and return at once. `result` waits for it."""
        return Job.model_validate(self._create(route("studies"), self._body(locals(), Study)))

    def result(self, job: Job | str) -> Result:
        """A study's curves, once it has ended. An interrupt leaves the job running."""
        job = self.job(_id(job))
        if job.kind != "study":
            raise InputError(f"Job {job.id} is not a study; its graph is {job.graph!r}.", "job")
        with progress_of(self._progress, "Studying") as progress:
            return Result.model_validate(self._outcome(job, progress))

    def explain(
        self,
        job: Job | str,
        *,
        p: float | ProbabilityRule | None = None,
        strategy: str | None = None,
        why: str | int | None = None,
        samples: int | None = None,
        **unknown: Never,
    ) -> Explanation:
        """As `reachcurve.explain`, for the job of a study, once it has ended."""
        question = parse(Question, given(locals(), Question.model_fields))
        self.result(job)
        return fetch_explanation(self._connection, _id(job), question)

    def job(self, id: str) -> Job:
        return Job.model_validate(self._connection.send("GET", route("jobs", id)))

    def jobs(
        self,
        graph: GraphInfo | str | None = None,
        *,
        kind: JobKind | None = None,
        status: JobStatus | None = None,
    ) -> Iterator[Job]:
        """Every job, or those of one graph, kind or status; newest first."""
        id = None if graph is None else _id(graph)
        items = self._connection.pages(route("jobs"), graph=id, kind=kind, status=status)
        return map(Job.model_validate, items)

    def job_request(self, job: Job | str) -> dict[str, Any]:
        """What a job was asked to do. `submit(**request)` runs a study's again."""
        return dict(self._connection.send("GET", route("jobs", _id(job), "request")))

    def rename_job(self, job: Job | str, name: str | None) -> Job:
        reply = self._connection.send("PATCH", route("jobs", _id(job)), json={"name": name})
        return Job.model_validate(reply)

    def cancel(self, job: Job | str) -> Job:
        return Job.model_validate(self._connection.send("POST", route("jobs", _id(job), "cancel")))

    def delete_job(self, job: Job | str) -> None:
        self._connection.delete(route("jobs", _id(job)))

    def start_campaign(
        self,
        graph: GraphInfo | str,
        *,
        p: Probability | None = None,
        model: ModelKeyword | None = None,
        decay: float | None = None,
        counts: bool | None = None,
        response: ResponseKeyword | None = None,
        budget: int | None = None,
        costs: Mapping[str, Any] | None = None,
        spend: float | None = None,
        follow_back: FollowBack = 1.0,
        first_hop: float = 1.0,
        metric: Metric = "retweets",
        weights: Mapping[str, Any] | None = None,
        include: Ids | None = None,
        candidates: Ids | None = None,
        exclude: Ids | None = None,
        followers: Ids | None = None,
        precision: float = 0.01,
        min_samples: int | None = None,
        method: MethodChoice = "auto",
        seed: int = 0,
        strategies: Sequence[CampaignStrategy] | None = None,
        timeout: float | None = None,
        attributes: Tables | None = None,
        name: str | None = None,
        **unknown: Never,
    ) -> Campaign:
        """Start a campaign, with keywords as in `reachcurve.run`.

        With several p, or none, it follows the robust strategy.
        An approached account counts as `no_answer` after `timeout` seconds; by default, a week.
        """
        reply = self._create(route("campaigns"), self._body(locals(), CampaignRequest))
        for text in reply.get("warnings", ()):
            warn(text, stacklevel=2)
        return Campaign(self._connection, reply["id"])

    def campaign(self, id: str) -> Campaign:
        """Pick up a campaign where it was left."""
        reply = self._connection.send("GET", route("campaigns", id))
        return Campaign(self._connection, reply["id"])

    def campaigns(self, graph: GraphInfo | str | None = None) -> list[Campaign]:
        """Every campaign, or those on one graph; newest first."""
        id = None if graph is None else _id(graph)
        items = self._connection.pages(route("campaigns"), graph=id)
        return [Campaign(self._connection, item["id"]) for item in items]

    def _request(self, arguments: Mapping[str, Any], kind: type[Scenario]) -> tuple[Any, list[str]]:
        """The body, once the server has read the call's tables; and its warnings about those."""
        graph = _id(arguments["graph"])

        def read_list(table: Any, column: str | None) -> AccountList:
            reply = self._send_table("POST", route("graphs", graph, "lists"), table, column)
            return AccountList.model_validate(reply)

        arguments, warnings = with_lists_read(arguments, read_list)
        for name, table in (arguments["attributes"] or {}).items():
            warnings += [
                f"{name}: {text}" for text in self.set_attribute(graph, name, table).warnings
            ]
        body = jsonable(request_of(graph, arguments, kind.model_fields))
        if arguments.get("fit") is not None:
            study = with_fit(parse(Study, body), fit_of(arguments["fit"]))
            body = study.model_dump(exclude_defaults=True)
        if arguments["name"] is not None:
            body["name"] = arguments["name"]
        return body, warnings

    def _body(self, arguments: Mapping[str, Any], kind: type[Scenario]) -> Any:
        """For a call whose reply has no place for warnings."""
        body, warnings = self._request(arguments, kind)
        for text in warnings:
            warn(text, stacklevel=3)
        return body

    def _send_table(self, method: str, path: str, table: Any, column: str | None) -> Any:
        with as_file(table, keyed=True) as file:
            body = FileBody(file, silent)
            query = {"filename": file.name} | ({"column": column} if column else {})
            return self._connection.send(
                method, path, params=query, content=body, headers=body.headers
            )

    def _create(self, path: str, body: Any) -> Any:
        return self._connection.send("POST", path, json=body, headers=_new_key())

    def _complete(self, title: str, path: str, body: Any) -> Any:
        with progress_of(self._progress, title) as progress:
            job = Job.model_validate(self._create(path, body))
            with self._cancelled_on_interrupt(job):
                return self._outcome(job, progress)

    def _complete_upload(
        self, path: str, query: Mapping[str, Any], body: FileBody | FormBody, progress: Progress
    ) -> Any:
        request = {"params": query, "content": body, "headers": body.headers | _new_key()}
        job = Job.model_validate(self._connection.send("POST", path, **request))
        with self._cancelled_on_interrupt(job):
            return self._outcome(job, portion(progress, _UPLOAD_SHARE, 1))

    def _outcome(self, job: Job, progress: Progress) -> Any:
        path, query = route("jobs", job.id), {"wait": _SECONDS_PER_UPDATE}
        while not job.ended:
            progress(job.progress.phase, job.progress.fraction)
            job = Job.model_validate(self._connection.send("GET", path, params=query))
        if job.status == "cancelled":
            raise ServerError(f"Job {job.id} was cancelled.")
        if job.error:
            raise problem_error(job.error)
        return self._connection.send("GET", route("jobs", job.id, "result"))

    @contextmanager
    def _cancelled_on_interrupt(self, job: Job) -> Iterator[None]:
        try:
            yield
        except ServerError as error:
            if error.status is None:
                error.add_note(f"The job's id is {job.id!r}.")
            raise
        except BaseException:  # an interrupt, or a progress function that raised to cancel
            with suppress(httpx.HTTPError):
                self._connection.http.post(route("jobs", job.id, "cancel"), timeout=5)
            raise


def _id(thing: GraphInfo | Job | str) -> str:
    if not isinstance(thing, GraphInfo | Job | str):
        raise InputError(
            f"Give an id, or what this client returned, not a {type(thing).__name__}. "
            "A graph must be uploaded first."
        )
    return thing if isinstance(thing, str) else thing.id


def _import_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Import options as the server takes them: a column's number is text too."""
    options = given(arguments, ["name", *ImportOptions.model_fields])
    return {name: value if type(value) is bool else str(value) for name, value in options.items()}


def _new_key() -> dict[str, str]:
    """With it, a request that is repeated after a lost reply starts nothing twice."""
    return {"Idempotency-Key": uuid.uuid4().hex}
