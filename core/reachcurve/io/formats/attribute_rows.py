"""NetworkX's rows, `a b {'weight': 0.5}`, rewritten as three plain cells. Nothing is evaluated."""

import re
from dataclasses import dataclass

from reachcurve.io.formats.context import Context
from reachcurve.io.formats.probabilities import choose_attribute
from reachcurve.io.formats.records import is_comment
from reachcurve.io.formats.text import Block

_DICTIONARY = re.compile(r"""^([^{\n]*[ \t,;|])(\{(?:u?['"].*)?\})[ \t]*$""", re.MULTILINE)
_KEY = re.compile(r"""[{,]\s*u?['"]([^'"]*)['"]\s*:""")


@dataclass(frozen=True)
class Flattener:
    name: str | None  # the attribute to keep

    def line(self, text: str) -> str:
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


def flatten_attributes(sample: list[str], context: Context) -> Flattener | None:
    """If the rows end in dictionaries, rewrite the sample in place and say how to go on."""
    rows = [line for line in sample if line.strip() and not is_comment(line)]
    if not rows or not _DICTIONARY.search(rows[0]):
        return None
    keys = dict.fromkeys(key for row in rows for key in _KEY.findall(row))
    flattener = Flattener(choose_attribute(keys, context))
    sample[:] = map(flattener.line, sample)
    return flattener
