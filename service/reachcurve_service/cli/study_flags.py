"""A study's fields as flags, and the way from their text to the library's keywords."""

import codecs
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from reachcurve.runtime.errors import InputError
from reachcurve_service.cli.options import flags_of, given

_model, _accounts = flags_of("How posts spread"), flags_of("Whom to approach")
_sampling = flags_of("Sampling")

ACCOUNTS_HELP = "ACCOUNTS is `a,b,c`, or a file with an account on each line."


@dataclass(frozen=True)
class StudyFlags:
    p: Annotated[
        list[str] | None,
        _model(
            "The retweet probability: a number, several (0.001,0.01) for a panel each, "
            "[b]weighted[/], [b]trivalency[/] or [b]column[/].",
            "P",
            "--p",
            "-p",
        ),
    ] = None
    model: Annotated[
        Literal["cascade", "threshold", "decreasing"] | None,
        _model("[b]cascade[/] (the default), [b]threshold[/] or [b]decreasing[/].", "NAME"),
    ] = None
    decay: Annotated[
        float | None, _model("With decreasing: what each failed attempt multiplies p by.", "X")
    ] = None
    first_hop: Annotated[
        float | None, _model("The chance that your own follower retweets. Default: 1.", "X")
    ] = None
    metric: Annotated[
        Literal["retweets", "readers"] | None,
        _model("Count [b]retweets[/] (the default) or [b]readers[/].", "NAME"),
    ] = None
    weights: Annotated[
        Path | None, _model("A table of account and what it counts for.", "FILE")
    ] = None
    weights_default: Annotated[
        float | None, _model("For accounts that the table leaves out. Default: 0.", "X")
    ] = None
    budget: Annotated[
        int | None, _accounts("K, the accounts to win. Default: 50.", "K", "--budget", "-k")
    ] = None
    follow_back: Annotated[
        str | None,
        _accounts(
            "The chance of being followed back: a number (default: 1), [b]ratio[/], or a table "
            "of account and rate.",
            "X|FILE",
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
        list[str] | None, _accounts("Any of greedy,degree,random (the default), or none.", "NAMES")
    ] = None
    lists: Annotated[
        list[str] | None,
        _accounts("Your own order, as one more curve. Repeatable.", "NAME=ACCOUNTS", "--list"),
    ] = None
    candidates: Annotated[list[str] | None, _accounts("Approach only these.", "ACCOUNTS")] = None
    exclude: Annotated[list[str] | None, _accounts("Never approach these.", "ACCOUNTS")] = None
    followers: Annotated[list[str] | None, _accounts("Who follows you now.", "ACCOUNTS")] = None
    precision: Annotated[
        float | None, _sampling("Half-width of the intervals, as a share. Default: 0.01.", "X")
    ] = None
    samples: Annotated[
        int | None, _sampling("A fixed number of scoring samples, in place of --precision.", "N")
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
    from reachcurve.schema.keywords import request_fields
    from reachcurve.schema.requests import Study, parse

    if flags.p is None:
        raise InputError("Give the retweet probability, such as --p 0.01 or --p weighted.")
    fields = given(flags)
    values = [_number_or_text(text) for text in _split(flags.p)]
    fields["p"] = values[0] if len(values) == 1 else values
    if flags.follow_back is not None:
        fields["follow_back"] = _follow_back(flags.follow_back)
    if flags.strategies is not None:
        fields["strategies"] = [name for name in _split(flags.strategies) if name != "none"]
    if flags.lists is not None:
        fields["lists"] = _named_lists(flags.lists)
    for name in fields.keys() & {"candidates", "exclude", "followers"}:
        fields[name] = [account for text in fields[name] for account in _read_accounts(text)]
    tables = _take_tables(fields)
    parse(Study, request_fields("unread", fields))
    return {**fields, "attributes": tables}


def _split(texts: list[str]) -> list[str]:
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _is_file(text: str) -> bool:
    """Pipes count. Unlike `Path.exists`, this takes a long list of accounts for a plain no."""
    return os.access(text, os.F_OK) and not Path(text).is_dir()


def _follow_back(text: str) -> float | str | Path:
    value = _number_or_text(text)
    if isinstance(value, float) or value == "ratio":
        return value
    if not _is_file(text):
        raise InputError(
            f"--follow-back takes a number from 0 to 1, ratio, or a file; there is no {text!r}."
        )
    return Path(text)


def _take_tables(fields: dict[str, Any]) -> dict[str, Path]:
    """Replace each file with the attribute that stands for it."""
    tables = {}
    for name in ("follow_back", "weights"):
        default, flag = fields.pop(f"{name}_default", None), f"--{name.replace('_', '-')}"
        if isinstance(table := fields.get(name), Path):
            if not table.exists():
                raise InputError(f"{flag}: there is no file {str(table)!r}.")
            tables[name] = table
            fields[name] = {"attribute": name, "default": default}
        elif default is not None:
            raise InputError(f"{flag}-default applies only when {flag} names a file.")
    return tables


def _named_lists(texts: list[str]) -> dict[str, list[str]]:
    lists = {}
    for text in texts:
        name, equals, accounts = text.partition("=")
        if not equals:
            raise InputError(f"--list takes NAME=ACCOUNTS, such as mine=a,b,c, not {text!r}.")
        if name in lists:
            raise InputError(f"--list names {name!r} twice.")
        lists[name] = _read_accounts(accounts)
    return lists


def _read_accounts(text: str) -> list[str]:
    if not _is_file(text):
        return _split([text])
    data = Path(text).read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        lines = data.decode("utf-16" if wide else "utf-8-sig").splitlines()
    except UnicodeDecodeError:
        raise InputError(f"{text} must be UTF-8 text with an account on each line.") from None
    return [line.strip() for line in lines if line.strip()]
