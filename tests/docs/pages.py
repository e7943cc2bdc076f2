"""Reads and runs the code blocks of a page of the manual.

Blocks marked sh, bash or python are run in order, unless the line before them is
`<!-- not run: REASON -->`. Port 8000 on this machine stands for the test's server.
"""

import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

from tests.support.server import PATIENCE

FENCE = re.compile(
    r"(?P<skip><!-- not run: \S[^\n]*-->\s*?\n)?"
    r"^(?P<indent> *)```(?P<language>\w*)[^\n]*\n(?P<code>.*?)^(?P=indent)```",
    re.MULTILINE | re.DOTALL,
)
LOCAL_SERVER = re.compile(r"(http://)?(127\.0\.0\.1|localhost):8000")
NEVER_RUN = re.compile(r"\b(reachcurve (serve|worker)|make|pip install|docker|git clone)\b")
COMMAND = re.compile(r"^(?:\$ )?(?:\w+=\S* +)*(?:\S+/)?reachcurve +([^\n|;&>]*)", re.MULTILINE)


class Block(NamedTuple):
    language: str
    code: str
    line: int
    runs: bool


def blocks(text):
    for match in FENCE.finditer(text):
        language = {"bash": "sh", "shell": "sh", "py": "python"}.get(match[3], match[3])
        line = text.count("\n", 0, match.start("code"))
        runs = language in ("sh", "python") and not match["skip"]
        yield Block(language, textwrap.dedent(match["code"]), line, runs)


def command_lines(text):
    """The arguments of every `reachcurve` command in a shell block, whether it is run or not."""
    for block in blocks(text):
        if block.language in ("sh", "console"):
            for arguments in COMMAND.findall(block.code.replace("\\\n", " ")):
                yield shlex.split(arguments, comments=True)


def run_page(text, name, url, folder):
    """Python blocks share their names, and shell blocks their variables and functions."""
    names = {"__name__": "__main__"}
    for block in blocks(text):
        if not block.runs:
            continue
        where, code = f"{name}:{block.line}", LOCAL_SERVER.sub(url, block.code)
        assert "://" not in code.replace(url, ""), f"{where} names another server: mark it not run"
        if block.language == "python":
            exec(compile("\n" * block.line + code, name, "exec"), names)
        else:
            _run_shell(code, where, folder)


def _run_shell(code, where, folder):
    assert not NEVER_RUN.search(re.sub(r"#.*", "", code)), f"{where} must be marked not run"
    state = folder / ".shell-state"
    state.touch()
    (folder / ".curlrc").write_text("fail\nshow-error\n")
    quoted = shlex.quote(str(state))
    script = f"set -aeuo pipefail\n. {quoted}\n{code}\n{{ export -p; declare -f; }} > {quoted}"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path, "CURL_HOME": str(folder)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=PATIENCE,
    )
    assert done.returncode == 0, f"{where} failed:\n{code}\n{done.stdout[-2000:]}\n{done.stderr}"
