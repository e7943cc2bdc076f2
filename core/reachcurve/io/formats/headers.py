"""What column names mean, in any letter case and with any padding."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple


class Role(Enum):
    FOLLOWER = auto()
    FOLLOWEE = auto()
    SOURCE = auto()
    TARGET = auto()
    FIRST = auto()
    SECOND = auto()
    ACCOUNT = auto()
    PROBABILITY = auto()
    WEIGHT = auto()
    QUANTITY = auto()  # a count, a rating or a time: never a probability
    KIND = auto()  # Gephi's Directed or Undirected
    ASIDE = auto()


class Pair(NamedTuple):
    first: int
    second: int


_NOUN = "(?:id|uid|name|screen|handle|login|user|account|node|vertex|person|member|twitter)"
_PATTERNS = {
    Role.FOLLOWER: f"{_NOUN}*(?:followers?|followedby|subscriber|fan){_NOUN}*",
    Role.FOLLOWEE: f"{_NOUN}*(?:follow(?:ees?|ed|ings?|s)|leader|influencer){_NOUN}*",
    Role.SOURCE: f"{_NOUN}*(?:source|src|from|sender){_NOUN}*",
    Role.TARGET: f"{_NOUN}*(?:target|tgt|trg|dst|dest|destination|to|receiver|recipient){_NOUN}*",
    Role.FIRST: f"{_NOUN}+[1a]{_NOUN}*",
    Role.SECOND: f"{_NOUN}+[2b]{_NOUN}*",
    Role.ACCOUNT: f"{_NOUN}+",
    Role.PROBABILITY: r"p|\w*prob|\w*probabilit(?:y|ies)",
    Role.WEIGHT: "(?:edge)?(?:w|weights?)",
    Role.QUANTITY: r"\w*(?:(?<!ac)counts?|ratings?|time|times|timestamp|date|year|edat)"
    "|n|num|number|freq|frequency|retweets|mentions|stars|sign|rank|since|ts|likes|tweets|posts|age",
    Role.KIND: "(?:edge)?type",
    Role.ASIDE: r"|index|indexlevel\d|unnamed\d+|row|no|key|edgeid|label|notes?|comments?|text"
    "|relation|relationship|(?:tweet|retweet|status|post|message|conversation)id(?:str)?"
    "|description|bio|lang|language|location|url",
}
_ROLES = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_PAIRS = ((Role.FOLLOWER, Role.FOLLOWEE), (Role.SOURCE, Role.TARGET), (Role.FIRST, Role.SECOND))
_HALF_PAIRS = ((Role.FOLLOWER, Role.ACCOUNT), (Role.ACCOUNT, Role.FOLLOWEE))
_NO_ACCOUNTS_NAME = re.compile("follow|source|target|src|from|vertex")
_LOOSE_NAME = re.compile(
    f"{_NOUN}*(?:friends?|neighbou?rs?|contact|author|retweeter|head|tail|"
    f"parent|child|ego|alter|who|whom|start|end|text|string|int|integer|(?:col|column)\\d){_NOUN}*"
)
# A name of several words is about accounts if one of them is here, as in `original_author`.
_ACCOUNT_WORD = re.compile(
    f"{_NOUN}+s?|did|acct|actor|subject|authors?|creator|owner|poster|profile|channel|friends?|"
    "follow(?:ers?|ees?|ed|ing)|(?:retweet|repost|mention|quot|repli)(?:ers?|ed)|mentions?"
)
_NEO4J_ENDS = {Role.SOURCE: r"_start|\w*:START_ID.*", Role.TARGET: r"_end|\w*:END_ID.*"}
ENDS = frozenset(role for pair in _PAIRS for role in pair)
NOT_ACCOUNTS = frozenset(Role) - ENDS - {Role.ACCOUNT}


def squashed(name: str) -> str:
    """`Follower ID (text)` becomes `followerid`."""
    return re.sub(r"(?<=\w)\s*[(\[].*[)\]]|[\W_]", "", name[:100].casefold())


@lru_cache(4096)
def role_of(name: str) -> Role | None:
    for role, form in _NEO4J_ENDS.items():
        if re.fullmatch(form, name):
            return role
    key = squashed(name)
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(key)), None)


def roles_of(names: Sequence[str]) -> list[Role | None]:
    """Beyond `role_of`, two names that differ in one word, as `source_page` and `target_page`."""
    roles = [role_of(name) for name in names]
    if not ENDS.isdisjoint(roles):
        return roles
    alike: dict[str, dict[Role, int]] = {}
    for column, name in enumerate(names):
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+|\d", name[:100])
        if roles[column] is None and len(words) == 2 and "".join(words).isalpha():
            for word, rest in (words, words[::-1]):
                if (role := role_of(word)) in ENDS:
                    alike.setdefault(rest.lower(), {})[role] = column
    pairs = [
        found for found in alike.values() if tuple(found) in _PAIRS or tuple(found)[::-1] in _PAIRS
    ]
    if len(pairs) == 1:
        for role, column in pairs[0].items():
            roles[column] = role
    return roles


def could_name_accounts(name: str) -> bool:
    role = role_of(name)
    return role in ENDS or role is Role.ACCOUNT or bool(_LOOSE_NAME.fullmatch(squashed(name)))


def speaks_of_accounts(name: str) -> bool:
    """Looser than `could_name_accounts`: an account itself may be called so."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name[:100])
    return could_name_accounts(name) or any(_ACCOUNT_WORD.fullmatch(w.lower()) for w in words)


def named_pairs(names: Sequence[str]) -> list[Pair]:
    """The columns that are named as the two ends of an arc, one pair for each way of naming."""
    roles = roles_of(names)

    def pairs(ways: Sequence[tuple[Role, Role]]) -> list[Pair]:
        found = []
        for left, right in ways:
            choices = [
                Pair(first, second)
                for first in range(len(names))
                if roles[first] is left
                for second in range(len(names))
                if roles[second] is right
            ]
            if choices:
                found.append(min(choices, key=lambda pair: _mismatch(names, pair)))
        return found

    return pairs(_PAIRS[:2]) or pairs(_PAIRS[2:]) or pairs(_HALF_PAIRS)


def _mismatch(names: Sequence[str], pair: Pair) -> tuple[bool, ...]:
    """Ids go with ids and names with names; ids are preferred; a bare `id` numbers the rows."""
    first, second = (squashed(names[column]) for column in pair)
    return (
        "id" in (first, second),
        first.endswith("id") != second.endswith("id"),
        (first, second) != ("source", "target"),
        not first.endswith("id"),
    )


def is_surely_header(cells: Sequence[str]) -> bool:
    """Whether the cells name both ends of an arc, in words that accounts are not called."""
    if not any(_NO_ACCOUNTS_NAME.search(cell.casefold()) for cell in cells[:200]):
        return False
    return any(
        _NO_ACCOUNTS_NAME.search(squashed(cells[column]))
        for pair in named_pairs(cells[:200])
        for column in pair
    )


def find_name(names: Sequence[str], wanted: str) -> list[int]:
    """The columns of that name: spelled exactly, or else but for case and padding."""
    exact = [column for column, name in enumerate(names) if name == wanted]
    loose = wanted.strip().casefold()
    return exact or [
        column for column, name in enumerate(names) if name.strip().casefold() == loose
    ]
