"""What an import is told, and what it reports. Shared by library, service and client."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Direction = Literal["follows", "flows", "undirected"]


class ImportOptions(BaseModel):
    """How to read a file. Whatever is left out is detected."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    direction: Direction | None = Field(
        None,
        description="What a row `a b` means: a `follows` b, a post `flows` from a to b, "
        "or `undirected`. Required unless the file settles it.",
    )
    format: str | None = Field(None, description="The file's format.")
    source: str | None = Field(None, description="The column of a: a name, or a number from 1.")
    target: str | None = Field(None, description="The column of b: a name, or a number from 1.")
    probability: str | None = Field(None, description="The column of retweet probabilities.")
    count: str | None = Field(
        None, description="The column that counts each row's retweets or mentions, or `none`."
    )
    split: str | None = Field(
        None, description="What separates the accounts that one cell lists, or `none`."
    )
    missing: str | None = Field(
        None, description="Cells that stand for no account, with commas, such as `NA,NULL`."
    )
    merge_ids: bool | None = Field(
        None, description="Whether `@Handle` is the account `handle`, and `7.0` the account `7`."
    )
    delimiter: str | None = Field(None, description="What separates the cells of a row.")
    encoding: str | None = Field(None, description="The text encoding, such as `cp1252`.")
    header: bool | None = Field(None, description="Whether the first row names the columns.")


class FollowedAccount(BaseModel):
    account: str
    followers: int
    label: str | None = Field(
        None, description="Its name in the account table.", exclude_if=lambda label: label is None
    )


class AccountColumn(BaseModel):
    """A column of the account table. Text labels results; numbers also serve as attributes."""

    name: str
    kind: Literal["text", "number"]


class ImportReport(BaseModel):
    """What was detected, and what was dropped."""

    format: str
    direction: Direction
    rows: int
    self_loops: int
    duplicates: int
    skipped: int = Field(0, description="Rows that lack an account; `rows` leaves them out.")
    merged_ids: bool = Field(False, description="Whether `merge_ids` was set.")
    named_probability: str | None = Field(None, description="The `probability` that was set.")
    detected: dict[str, str] = Field({}, description="Each guess, under the option that sets it.")
    warnings: list[str] = []


class GraphInfo(BaseModel):
    """A stored graph."""

    id: str
    name: str
    accounts: int
    arcs: int
    most_followed: list[FollowedAccount]
    has_probabilities: bool = Field(description='Whether `p: "column"` can be used.')
    has_counts: bool = Field(
        False, description="Whether a count column or repeated rows count any arc other than once."
    )
    account_columns: list[AccountColumn] = Field([], description="Those of the account table.")
    label_column: str | None = Field(None, description="The one of them that names accounts.")
    report: ImportReport


class AccountList(BaseModel):
    """The accounts that a file lists."""

    accounts: list[str] = Field(description="Each once, in order, in the graph or not.")
    warnings: list[str] = []
