"""Rows that Python or Scala printed, rewritten as plain cells. Nothing is evaluated.

NetworkX writes `a b {'weight': 0.5}`, and Spark `(a,b)`, `[a,b]` or `Row(src='a', dst='b')`.
"""

import re
from dataclasses import dataclass

from reachcurve.io.formats.context import Context
from reachcurve.io.formats.counts import could_be_count
from reachcurve.io.formats.probabilities import choose_attribute
from reachcurve.io.formats.records import is_comment
from reachcurve.io.formats.text import Block

_DICTIONARY = re.compile(r"""^([^{\n]*[ \t,;|])(\{(?:u?['"].*)?\})[ \t]*$""", re.MULTILINE)
_KEY = re.compile(r"""[{,]\s*u?['"]([^'"]*)['"]\s*:""")
_TUPLE = re.compile(r"^(?:(?:Row)?\(|\[)([^()\[\]\n]*,[^()\[\]\n]*)[)\]][ \t]*$", re.MULTILINE)
_SINGLE_QUOTED = re.compile(r"""(^|, ?)u?'([^'"]*)'(?=,|$)""")
_FIELD_NAME = re.compile(r"(^|, )\w+=")


def _without_parentheses(text: str) -> str:
    def cells(row: re.Match[str]) -> str:
        inner = _FIELD_NAME.sub(r"\1", row[1]) if row[0].startswith("Row") else row[1]
        return _SINGLE_QUOTED.sub(r'\1"\2"', inner)

    return _TUPLE.sub(cells, text)


@dataclass(frozen=True)
class Flattener:
    name: str | None  # the attribute to keep
    of_tuples: bool = False

    def line(self, text: str) -> str:
        if self.of_tuples:
            return _without_parentheses(text)
        if self.name is None:
            return _DICTIONARY.sub(r"\1-", text)
        value = re.compile(
            rf"""[{{,]\s*u?['"]{re.escape(self.name)}['"]\s*:\s*(?:np\.\w+\(|['"])?([-+.\w]+)"""
        )

        def pick(row: re.Match[str]) -> str:
            found = value.search(row[2])
            return row[1] + (found[1] if found else '""')

        return _DICTIONARY.sub(pick, text)

    def __call__(self, block: Block) -> Block:
        return block._replace(data=self.line(block.data.decode()).encode())


def flatten_rows(sample: list[str], context: Context) -> Flattener | None:
    """If the rows are tuples or end in dictionaries, rewrite the sample in place, and say how."""
    rows = [line for line in sample if line.strip() and not is_comment(line)]
    if rows and all(map(_TUPLE.fullmatch, rows)):
        flattener = Flattener(None, of_tuples=True)
    elif rows and _DICTIONARY.search(rows[0]):
        keys = dict.fromkeys(key for row in rows for key in _KEY.findall(row))
        counting = [key for key in keys if could_be_count(key, context)]
        chosen = choose_attribute(keys, context)
        is_counted = counting and (context.options.count or not chosen)
        flattener = Flattener(counting[0] if is_counted else chosen)
    else:
        return None
    sample[:] = map(flattener.line, sample)
    return flattener
