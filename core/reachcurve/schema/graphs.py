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
    delimiter: str | None = Field(None, description="What separates the cells of a row.")
    encoding: str | None = Field(None, description="The text encoding, such as `cp1252`.")
    header: bool | None = Field(None, description="Whether the first row names the columns.")


class FollowedAccount(BaseModel):
    account: str
    followers: int


class ImportReport(BaseModel):
    """What was detected, and what was dropped."""

    format: str
    direction: Direction
    rows: int
    self_loops: int
    duplicates: int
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
    report: ImportReport
