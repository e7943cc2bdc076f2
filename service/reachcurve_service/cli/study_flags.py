"""A study's fields as flags, and the way from their text to the library's keywords."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from reachcurve.runtime.errors import InputError
from reachcurve_service.cli.options import flags_of, given

_model, _accounts = flags_of("How posts spread"), flags_of("Whom to approach")
_sampling = flags_of("Sampling")

ACCOUNTS_HELP = (
    "ACCOUNTS is `a,b,c`, or a file that lists them. A TABLE is a file of accounts and numbers, or "
    "a numeric column of --accounts. To name the column of a file, write FILE:COLUMN."
)
_FILE_NAME = re.compile(
    r"[^,]*\.(csv|tsv|txt|xlsx|json|jsonl|js|parquet|gz|zip)(:.*)?|(~|\.*)/[^,]*", re.IGNORECASE
)
_File = Path | tuple[Path, str]


@dataclass(frozen=True)
class StudyFlags:
    p: Annotated[
        list[str] | None,
        _model(
            "The retweet probability: a number, several (0.001,0.01) for a panel each, "
            "[b]weighted[/], [b]trivalency[/] or [b]column[/]. Default: the file's own, or "
            "else a sweep around the graph's critical p, with [b]robust[/].",
            "P",
            "--p",
            "-p",
        ),
    ] = None
    fit: Annotated[
        Path | None, _model("In place of --p: sweep what `fit --json` wrote, with robust.", "FILE")
    ] = None
    counts: Annotated[
        bool | None, _model("An arc that was seen c times has c chances of p.", None, "--counts")
    ] = None
    model: Annotated[
        Literal["cascade", "threshold", "decreasing", "general"] | None,
        _model(
            "[b]cascade[/] (the default), [b]threshold[/], [b]decreasing[/] or [b]general[/].",
            "NAME",
        ),
    ] = None
    decay: Annotated[
        float | None, _model("With decreasing: what each failed attempt multiplies p by.", "X")
    ] = None
    response: Annotated[
        str | None,
        _model(
            "With general: the chance of retweeting, by the sum of p over the retweeters that an "
            "account follows, as in 0:0,1:0.1,3:0.6.",
            "POINTS",
        ),
    ] = None
    first_hop: Annotated[
        float | None, _model("The chance that your own follower retweets. Default: 1.", "X")
    ] = None
    metric: Annotated[
        Literal["retweets", "readers"] | None,
        _model("Count [b]retweets[/] (the default) or [b]readers[/].", "NAME"),
    ] = None
    weights: Annotated[str | None, _model("What each account counts for.", "TABLE")] = None
    weights_default: Annotated[
        float | None, _model("For accounts that the table leaves out. Default: 0.", "X")
    ] = None
    budget: Annotated[
        int | None, _accounts("K, the accounts to win. Default: 50.", "K", "--budget", "-k")
    ] = None
    costs: Annotated[str | None, _accounts("What each account charges.", "TABLE")] = None
    costs_default: Annotated[
        float | None, _accounts("For accounts that the table leaves out. Default: refuse.", "X")
    ] = None
    spend: Annotated[
        float | None, _accounts("With --costs: the most money for each strategy.", "X")
    ] = None
    follow_back: Annotated[
        str | None,
        _accounts(
            "The chance of being followed back: a number (default: 1), [b]ratio[/], or a table "
            "of account and rate.",
            "X|TABLE",
        ),
    ] = None
    follow_back_default: Annotated[
        float | None, _accounts("For accounts that the table leaves out. Default: 0.", "X")
    ] = None
    recruitment: Annotated[
        Literal["static", "dynamic"] | None,
        _accounts(
            "[b]static[/] (the default) approaches K; [b]dynamic[/] goes on until K accept.", "NAME"
        ),
    ] = None
    strategies: Annotated[
        list[str] | None,
        _accounts(
            "Any of greedy,degree,random (the default), robust, pagerank, degree_discount and "
            "column:NAME (a numeric column of --accounts), or none.",
            "NAMES",
        ),
    ] = None
    lists: Annotated[
        list[str] | None,
        _accounts("Your own order, as one more curve. Repeatable.", "NAME=ACCOUNTS", "--list"),
    ] = None
    include: Annotated[list[str] | None, _accounts("Approach these first.", "ACCOUNTS")] = None
    candidates: Annotated[list[str] | None, _accounts("Approach only these.", "ACCOUNTS")] = None
    exclude: Annotated[list[str] | None, _accounts("Never approach these.", "ACCOUNTS")] = None
    followers: Annotated[list[str] | None, _accounts("Who follows you now.", "ACCOUNTS")] = None
    precision: Annotated[
        float | None, _sampling("Half-width of the intervals, as a share. Default: 0.01.", "X")
    ] = None
    samples: Annotated[
        int | None, _sampling("A fixed number of scoring samples, in place of --precision.", "N")
    ] = None
    certificate: Annotated[
        bool | None, _sampling("Prove how near greedy's list is to the best. Default: yes.")
    ] = None
    min_samples: Annotated[
        int | None, _sampling("Choose and score on at least this many samples.", "N")
    ] = None
    method: Annotated[
        Literal["auto", "pruned", "reverse"] | None,
        _sampling("Greedy's sampler: [b]auto[/], [b]pruned[/] or [b]reverse[/].", "NAME"),
    ] = None
    seed: Annotated[int | None, _sampling("One seed gives one answer. Default: 0.", "N")] = None


def study_keywords(flags: StudyFlags) -> dict[str, Any]:
    """Keywords for `reachcurve.run`, checked now so that a slip does not wait for the import."""
    from reachcurve.report.fit_result import fit_of
    from reachcurve.schema.fits import with_fit
    from reachcurve.schema.graphs import AccountList
    from reachcurve.schema.keywords import LIST_FIELDS, request_fields, with_lists_read
    from reachcurve.schema.requests import Study, parse

    fields = given(flags)
    fit = fields.pop("fit", None)
    if flags.p is not None:
        values = [_number_or_text(text) for text in _split(flags.p)]
        fields["p"] = values[0] if len(values) == 1 else values
    if flags.follow_back is not None:
        fields["follow_back"] = _number_or_text(flags.follow_back)
    if flags.response is not None:
        fields["response"] = _points(flags.response)
    if flags.strategies is not None:
        fields["strategies"] = [name for name in _split(flags.strategies) if name != "none"]
    if flags.lists is not None:
        fields["lists"] = _named_lists(flags.lists)
    for name in fields.keys() & {*LIST_FIELDS}:
        fields[name] = [account for text in fields[name] for account in _accounts_in(text, name)]
    tables = _take_tables(fields)
    unread, _ = with_lists_read(fields, lambda path, column: AccountList(accounts=[str(path)]))
    study = parse(Study, request_fields("unread", unread))
    if fit is not None:
        fields["fit"] = fit_of(fit)  # read once: it may be a pipe
        with_fit(study, fields["fit"])
    return {**fields, "attributes": tables}


def files_among(value: Any) -> list[Path]:
    """The files that a study's keywords read."""
    if isinstance(value, dict):
        return files_among(list(value.values()))
    if isinstance(value, list | tuple):
        return [path for item in value for path in files_among(item)]
    return [value] if isinstance(value, Path) else []


def _split(texts: list[str]) -> list[str]:
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def _points(text: str) -> list[tuple[float, float]]:
    try:
        pairs = (point.split(":") for point in _split([text]))
        return [(float(exposure), float(chance)) for exposure, chance in pairs]
    except ValueError:
        raise InputError(
            f"--response takes EXPOSURE:CHANCE pairs, such as 0:0,1:0.3, not {text!r}.", "response"
        ) from None


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _is_file(text: str) -> bool:
    """Pipes count. Unlike `Path.exists`, this takes a long list of accounts for a plain no."""
    return os.access(text, os.F_OK) and not Path(text).is_dir()


def file_in(text: str, field: str) -> _File | None:
    """The file that a flag's text names, with its column if any; None if it is not meant as one."""
    if _is_file(text):
        return Path(text)
    for colon in re.finditer(":", text[:4096]):
        if _is_file(text[: colon.start()]):
            return Path(text[: colon.start()]), text[colon.end() :]
    if _FILE_NAME.fullmatch(text):
        raise InputError(f"{field}: there is no file {text!r}.", field)
    return None


def _take_tables(fields: dict[str, Any]) -> dict[str, _File]:
    """Replace each TABLE with the attribute that stands for it, and return those that are files."""
    tables = {}
    for name in ("follow_back", "weights", "costs"):
        default, flag = fields.pop(f"{name}_default", None), f"--{name.replace('_', '-')}"
        text = fields.get(name)
        if isinstance(text, str) and (name, text) != ("follow_back", "ratio"):
            if file := file_in(text, name):
                tables[name] = file
            fields[name] = {"attribute": name if file else text, "default": default}
        elif default is not None:
            raise InputError(f"{flag}-default applies only when {flag} names a file or a column.")
    return tables


def _named_lists(texts: list[str]) -> dict[str, list[str | _File]]:
    lists = {}
    for text in texts:
        name, equals, accounts = text.partition("=")
        if not equals:
            raise InputError(f"--list takes NAME=ACCOUNTS, such as mine=a,b,c, not {text!r}.")
        if name in lists:
            raise InputError(f"--list names {name!r} twice.")
        lists[name] = _accounts_in(accounts, f"lists.{name}")
    return lists


def _accounts_in(text: str, field: str) -> list[str | _File]:
    file = file_in(text, field)
    return [file] if file else [*_split([text])]
