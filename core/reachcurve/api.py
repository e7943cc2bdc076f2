"""The library's functions. Each imports its engine when called, so `import reachcurve` is quick."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any, Never

from reachcurve.diffusion.audience import Attributes
from reachcurve.graph.graph import Graph
from reachcurve.io.loading import load_graph
from reachcurve.report.fit_result import FitKeyword, FitResult, fit_of, fit_result
from reachcurve.report.labels import labelled_result
from reachcurve.report.progress_bar import progress_of
from reachcurve.report.ranking import Ranking
from reachcurve.report.result import Result, StudyInputs, outline_of
from reachcurve.runtime.errors import InputError
from reachcurve.runtime.plugins import BackendName, check_backend_name
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.resources import Resources
from reachcurve.schema.fits import DateOrder, with_fit
from reachcurve.schema.generation import Generation
from reachcurve.schema.graphs import AccountList, Direction, ImportOptions
from reachcurve.schema.keywords import (
    FollowBack,
    Ids,
    ModelKeyword,
    Probability,
    ResponseKeyword,
    Tables,
    fit_settings,
    given,
    naming_field,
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
    Strategy,
    Study,
    parse,
)
from reachcurve.schema.results import Plan

if TYPE_CHECKING:
    from reachcurve.report.explanation import Explanation


def load(
    data: Any,
    /,
    direction: Direction | None = None,
    *,
    name: str | None = None,
    store: str | os.PathLike[str] | None = None,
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
    backend: BackendName = "auto",
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: bool | Progress | None = None,
    **unknown: Never,
) -> Graph:
    """Import a follower graph, or open one that was stored before.

        graph = reachcurve.load("follows.csv", direction="follows", store="follows.graph")
        graph = reachcurve.load("follows.graph")

    Args:
        data: A file, a folder of parts, a stored graph's folder, a NetworkX graph, a SciPy
            matrix, or a pandas or Polars frame.
        direction: What a row `a b` means: a `follows` b, a post `flows` from a to b, or
            `undirected`. Required unless the file settles it.
        name: What results call the graph; by default, the file's name.
        store: A new folder to keep the graph in. Without it, the graph lives in a temporary
            folder that goes when the graph does.
        accounts: A table with a row for each account (a file or a frame), to store with the
            graph. Its text labels results, and its numbers serve as attributes.
        format: The file's format. This and the next eight are detected if they are left out.
        source: The column of a: a name, or a number from 1.
        target: The column of b.
        probability: The column of retweet probabilities.
        delimiter: What separates the cells of a row.
        encoding: The text encoding, such as `cp1252`.
        header: Whether the first row names the columns.
        count: The column that counts each row's retweets or mentions, or `none`.
        split: What separates the accounts that one cell lists, or `none`.
        missing: Cells that stand for no account, such as `NA,NULL`. Their rows are skipped.
        merge_ids: Whether `@Handle` is the account `handle`, and `7.0` the account `7`.
        backend: Whether a GPU helps to read the file. The graph is the same either way.
        threads: How many to use; by default, one for each core.
        memory_limit: Bytes, or text such as `8GB`. What does not fit spills to disk.
        progress: True for a bar, or a function that is called with a phase and the share that
            is done. It may raise to cancel.
        unknown: Any other keyword is refused with `InputError`.
    """
    options, resources = (
        given(locals(), ImportOptions.model_fields),
        Resources.of(threads, memory_limit),
    )
    with progress_of(progress, "Importing") as report:
        return load_graph(data, options, accounts, name, store, backend, resources, report)


def generate(
    *,
    accounts: int | None = None,
    arcs: int | None = None,
    communities: bool = False,
    seed: int = 0,
    name: str | None = None,
    store: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: bool | Progress | None = None,
    **unknown: Never,
) -> Graph:
    """Make a random follower graph of any size, with Twitter's heavy-tailed degrees.

        graph = reachcurve.generate(accounts=50_000, communities=True)

    Args:
        accounts: How many accounts. Give this, `arcs` or both.
        arcs: How many arcs; by default, 45 for each account.
        communities: Whether it has communities, triangles and mutual follows.
        seed: One seed gives one graph.
        name: What results call the graph.
        store: A new folder to keep the graph in, as in `load`.
        threads: How many to use; by default, one for each core.
        memory_limit: Bytes, or text such as `8GB`. What does not fit spills to disk.
        progress: True for a bar, or a function that is called with a phase and the share that
            is done. It may raise to cancel.
        unknown: Any other keyword is refused with `InputError`.
    """
    asked = parse(Generation, given(locals(), Generation.model_fields))
    from reachcurve.io.generate import generate_graph

    with progress_of(progress, "Generating") as report:
        return generate_graph(asked, store, Resources.of(threads, memory_limit), report)


def run(
    graph: Graph,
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
    backend: BackendName = "auto",
    scheduler: str | None = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: bool | Progress | None = None,
    **unknown: Never,
) -> Result:
    """Compute strategy curves: whom to approach, and how far posts then travel.

        result = reachcurve.run(graph, p=0.01, budget=200)

    Args:
        graph: From `reachcurve.load`.
        p: The retweet probability: a number, several for a panel each, `weighted`,
            `trivalency`, or `column` for the file's own. Without it, those are used if there are
            any; or else p is swept around the graph's critical p, and `robust` is added.
        model: `cascade` (the default), `threshold`, `decreasing` or `general`; or the API's
            `model` object.
        decay: With `decreasing`: what each failed attempt multiplies p by.
        counts: Whether an arc that the file gave c times has the chance 1 − (1 − p)^c.
        response: With `general`: the chance of having retweeted, against the sum of p over the
            retweeters that an account follows. Points from (0, 0), or a function.
        budget: K, the accounts to win; by default 50, or all of fewer candidates.
        costs: What each account charges, as `{"attribute": name}`.
        spend: The most money for each strategy. K still caps its list.
        follow_back: The chance that an account follows back: a number, `ratio`, or
            `{"attribute": name}`.
        first_hop: The chance that one of your own followers retweets your post.
        metric: Whether reach counts `retweets` or `readers`.
        weights: What each account counts for, as `{"attribute": name}`.
        include: Accounts that every strategy approaches first. This, the next three and each of
            `lists` are ids, or a file or a frame that lists them, or (path, column).
        candidates: The only other accounts to approach.
        exclude: Accounts never to approach.
        followers: Accounts that follow you already.
        precision: The half-width of the intervals at K, as a share of the best mean.
        min_samples: Choose, and score unless `samples` is given, on at least this many.
        method: Greedy's samples: `pruned` graphs, `reverse`-reachable sets, or `auto`.
        seed: One seed gives one answer.
        recruitment: `static` approaches K accounts; `dynamic` goes on until K accept.
        strategies: Which curves to compute; by default `greedy`, `degree` and `random`.
            `robust` is one list for all values of p. `pagerank`, `degree_discount` and
            `column:NAME` are further simple orders.
        lists: Your own orders, by name. Each becomes a curve.
        samples: A fixed number of scoring samples, in place of `precision`.
        certificate: False leaves out the proof of how near greedy's list is to the best.
        fit: In place of `p`: what `reachcurve.fit` returned, or a file with its JSON. The study
            sweeps the values that it suggests, and adds `robust`.
        attributes: Tables of account and number (a file, a mapping or a data frame), by the name
            that `follow_back`, `weights`, `costs` or `column:NAME` gives; or (table, column). A
            numeric column of the graph's account table needs no entry here.
        backend: `cpu`, `gpu`, or `auto` for a GPU where it was timed to be faster.
        scheduler: The address of a Dask scheduler, to compute on its workers.
        threads: How many to use; by default, one for each core.
        memory_limit: Bytes, or text such as `8GB`. Samples beyond it spill to disk.
        progress: True for a bar, or a function that is called with a phase and the share that
            is done. It may raise to cancel.
        unknown: Any other keyword is refused with `InputError`.
    """
    study, values, warnings = _request(locals())
    from reachcurve.backends.choose import backend_for, choose_backend
    from reachcurve.study.admission import request_warnings
    from reachcurve.study.run import run_study

    resources = Resources.of(threads, memory_limit)
    with (
        progress_of(progress, "Studying") as report,
        closing(choose_backend(backend, resources, scheduler, (graph, study), report)) as chosen,
    ):
        able = backend_for(study, chosen)
        figures = run_study(graph, study, backend=able, attributes=values, progress=report)
    result = labelled_result(figures, graph, warnings + request_warnings(graph, study))
    result._inputs = StudyInputs(graph.fingerprint, values)
    return result


def explain(
    graph: Graph,
    result: Result,
    *,
    p: float | ProbabilityRule | None = None,
    strategy: str | None = None,
    why: str | int | None = None,
    samples: int | None = None,
    attributes: Tables | None = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: bool | Progress | None = None,
    **unknown: Never,
) -> "Explanation":
    """Say who is on a result's list and why, who was passed over, and who reaches whom.

        explanation = reachcurve.explain(graph, result)
        result.to_html("report.html", explanation)

    Args:
        graph: The one that was studied.
        result: From `reachcurve.run`, from a client, or read back from JSON.
        p: One of the study's values; by default, the middle one.
        strategy: A curve's name; by default, the one that is recommended.
        why: An account to put first among those passed over.
        samples: Cascades to simulate; by default, what takes a few seconds.
        attributes: The study's tables, if the result did not come straight from `run`.
        threads: For choosing again, which dynamic greedy needs. Cascades take one.
        memory_limit: Bytes, or text such as `8GB`. What does not fit raises `CapacityError`.
        progress: True for a bar, or a function that is called with a phase and the share that
            is done. It may raise to cancel.
        unknown: Any other keyword is refused with `InputError`.
    """
    from reachcurve.schema.explanations import Question

    question = parse(Question, given(locals(), Question.model_fields))
    _require_graph(graph)
    if not isinstance(result, Result):
        raise InputError(f"result: must be a study's, not a {type(result).__name__}.", "result")
    if result._inputs.fingerprint not in (None, graph.fingerprint):
        raise InputError(f"graph: the result is of another one, {result.graph_name!r}.", "graph")
    from reachcurve.report.explanation import explanation_of
    from reachcurve.report.reached_files import write_reached
    from reachcurve.study.explanation.explain import explain_curve

    outline = outline_of(result, question)
    if outline.missing:
        return explanation_of(outline, None)
    with progress_of(progress, "Explaining") as report:
        figures, reached = explain_curve(
            graph,
            result,
            outline,
            question,
            resources=Resources.of(threads, memory_limit),
            attributes={
                **result._inputs.attributes,
                **_attributes(graph, result.study, attributes)[0],
            },
            progress=report,
        )
    return explanation_of(figures, partial(write_reached, graph, reached, figures))


def plan(
    graph: Graph,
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
    backend: BackendName = "auto",
    scheduler: str | None = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: bool | Progress | None = None,
    **unknown: Never,
) -> Plan:
    """Predict the regime, samples, memory and time of `run` with the same arguments.

    Samples are the same on every backend. Memory and time are predicted for this machine's CPU,
    whatever `backend` and `scheduler` say.
    """
    study, values, _ = _request(locals())
    from reachcurve.study.planning import plan_study

    check_backend_name(backend)
    with progress_of(progress, "Planning") as report:
        report("planning", 0.0)
        return plan_study(
            graph, study, resources=Resources.of(threads, memory_limit), attributes=values
        )


def fit(
    graph: Graph,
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
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: bool | Progress | None = None,
    **unknown: Never,
) -> FitResult:
    """Measure p, from a log of reposts or from the retweets that some accounts typically get.

        measured = reachcurve.fit(graph, reposts="log.csv")
        result = reachcurve.run(graph, fit=measured)

    Args:
        graph: From `reachcurve.load`.
        reposts: A file or a frame with the columns account, post and time. A post's earliest row
            is its author's.
        typical: In place of `reposts`: a file, a mapping or a frame of accounts and the retweets
            that their posts typically get; or (table, column).
        correction: Whether to correct for a log that omits the posts that nobody reposted. This
            and the next seven are for a log, and are detected if they are left out.
        account_column: Who posted or reposted: a name, or a number from 1.
        post_column: The id of the original post.
        time_column: When: an epoch or a date.
        dates: `day-first` or `month-first`, for dates such as 03/04/2021.
        delimiter: What separates the cells of a row.
        encoding: The text encoding, such as `cp1252`.
        header: Whether the first row names the columns.
        seed: One seed gives one answer.
        threads: How many to use; by default, one for each core.
        memory_limit: Bytes, or text such as `8GB`. Rows beyond it spill to disk.
        progress: True for a bar, or a function that is called with a phase and the share that
            is done. It may raise to cancel.
        unknown: Any other keyword is refused with `InputError`.
    """
    table, settings = fit_settings(locals())
    _require_graph(graph)
    from reachcurve.study.fitting.tables import fit_table

    resources = Resources.of(threads, memory_limit)
    with progress_of(progress, "Fitting") as report:
        figures = fit_table(graph, table, settings, resources=resources, progress=report)
    return fit_result(figures, graph.info.name)


def rank(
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
    memory_limit: int | str | None = None,
    progress: bool | Progress | None = None,
    **unknown: Never,
) -> Ranking:
    """Order a table of profiles by r·followers, with no graph. Overlap is ignored.

        ranking = reachcurve.rank("profiles.csv", costs="fee", spend=5000)

    Args:
        profiles: A file or a frame with a row for each account and its number of followers.
        follow_back: r, the chance that an account follows back: `ratio`, a number, or a column
            or a table as for `costs`. By default `ratio`, or 1 if no column counts followings.
        follow_back_default: For accounts that have no chance given; or else 0, with a warning.
        costs: What each account charges: a column's name; or a table of account and number, as
            a `Path`, a mapping, a frame or (table, column). The order is then per cost.
        costs_default: For accounts that have no cost given; or else they are refused.
        spend: With `costs`: the most money. Accounts that do not fit are skipped.
        budget: The most accounts to list; by default, all.
        account_column: A name, or a number from 1. This and the next five are detected if they
            are left out.
        followers_column: The column that counts followers.
        followings_column: The one that counts the accounts that each follows.
        delimiter: What separates the cells of a row.
        encoding: The text encoding, such as `cp1252`.
        header: Whether the first row names the columns.
        memory_limit: Bytes, or text such as `8GB`. The table must fit in it.
        progress: True for a bar, or a function that is called with a phase and the share that
            is done. It may raise to cancel.
        unknown: Any other keyword is refused with `InputError`.
    """
    settings, tables = rank_settings(locals())
    from reachcurve.io.accounts.profiles import NamedTable
    from reachcurve.study.ranking import rank_profiles

    beside = {name: NamedTable(table) for name, table in tables.items()}
    resources = Resources.of(memory_limit=memory_limit)
    with progress_of(progress, "Ranking") as report:
        ranked = rank_profiles(NamedTable(profiles), settings, beside, resources, report)
    return Ranking(**dict(ranked))


def _require_graph(graph: object) -> None:
    if not isinstance(graph, Graph):
        raise InputError(
            f"graph: must come from reachcurve.load, not be a {type(graph).__name__}.", "graph"
        )


def _request(arguments: Mapping[str, Any]) -> tuple[Study, Attributes, list[str]]:
    """The study, its attributes, and warnings about the tables that were read for it."""
    graph, tables = arguments["graph"], arguments["attributes"]
    _require_graph(graph)

    def read_list(table: Any, column: str | None) -> AccountList:
        from reachcurve.io.accounts.lists import read_account_list

        return read_account_list(table, graph, column=column)

    arguments, warnings = with_lists_read(arguments, read_list)
    study = parse(Study, request_of(graph.info.id, arguments, Study.model_fields))
    if arguments["fit"] is not None:
        study = with_fit(study, fit_of(arguments["fit"]))
    values, said = _attributes(graph, study, tables)
    return study, values, warnings + said


def _attributes(graph: Graph, study: Study, tables: Tables | None) -> tuple[Attributes, list[str]]:
    if not tables:
        return {}, []
    from reachcurve.io.accounts.attributes import read_attribute

    if unused := [name for name in tables if name not in study.attribute_names]:
        raise InputError(
            f"attributes: {unused[0]!r} is not used. Name it in follow_back, weights or costs, as "
            f'{{"attribute": "{unused[0]}"}}.',
            "attributes",
        )
    values, warnings = {}, []
    for name, value in tables.items():
        table, column = table_and_column(value)
        most = 1 if name == getattr(study.follow_back, "attribute", None) else math.inf
        with naming_field(name):
            values[name], said = read_attribute(table, graph, name=name, column=column, most=most)
        warnings += [f"{name}: {warning}" for warning in said]
    return values, warnings
