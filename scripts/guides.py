"""Runs the commands of the manual's pages, and checks their output and their links.

All pages share one new folder and one shell, as they do for a reader. In a `console` block, a line
that starts with `$ ` is a command. The lines below it must appear in its output, in order; numbers
may differ, and `...` stands for anything. A `python` or `js` block is saved under the name in its
first comment.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = r"\d+(?:\.\d+)?(?:e-?\d+)?(?: (?:ms|s|B|kB|MB)\b)?"
MOST_SECONDS = 1200

# A server is ready once it has said something. None outlives the shell.
PRELUDE = """
set -e
trap 'kill $(jobs -p) 2> /dev/null || true; wait' EXIT
await() { until [ -s "$1" ]; do kill -0 $!; sleep 0.1; done; }
"""


@dataclass
class Command:
    line: str
    shown: list[str]


def commands(page: str) -> Iterator[Command]:
    for language, block in BLOCK.findall(page):
        if language == "console":
            for text in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                line, *shown = text.splitlines()
                yield Command(line, shown)
        elif language in ("python", "js"):
            name = block.split()[1]
            yield Command(f"printf %s {shlex.quote(block)} > {name}", [])


def shell_line(command: Command, log: Path) -> str:
    if command.line.endswith("&"):
        return f"{command.line[:-1]} > {log} 2>&1 & await {log}"
    return f"{{ {command.line}; }} > {log} 2>&1 || exit"


def without_numbers(line: str) -> str:
    return " ".join(re.sub(NUMBER, "#", line).split())


def first_missing(shown: list[str], output: str) -> str | None:
    """The first shown line that the output lacks."""
    printed = map(without_numbers, output.splitlines())
    for line in shown:
        pattern = ".*".join(map(re.escape, without_numbers(line).split("...")))
        if line.strip(". ") and not any(re.fullmatch(pattern, each) for each in printed):
            return line
    return None


def run(pages: list[Path], scratch: Path) -> Iterator[str]:
    """Gives what went wrong."""
    every = [command for page in pages for command in commands(page.read_text())]
    steps = {scratch / f"{at}.log": command for at, command in enumerate(every)}
    folder = scratch / "clone"
    folder.mkdir()
    for name in ("examples", "scripts"):
        (folder / name).symlink_to(ROOT / name)

    script = PRELUDE + "\n".join(shell_line(command, log) for log, command in steps.items())
    homes = {"XDG_DATA_HOME": str(scratch / "data"), "XDG_CACHE_HOME": str(scratch / "cache")}
    shell = ["timeout", str(MOST_SECONDS), "bash", "-c", script]
    ended = subprocess.run(shell, cwd=folder, env=os.environ | homes, input=b"", check=False)

    outputs = [(command, log.read_text()) for log, command in steps.items() if log.exists()]
    for command, output in outputs:
        print(f"$ {command.line.splitlines()[0]}\n{output}", end="")
        if missing := first_missing(command.shown, output):
            yield f"`{command.line}` did not print: {missing}"
    if ended.returncode != 0:
        yield f"`{outputs[-1][0].line}` failed"


def broken_links(page: Path) -> Iterator[str]:
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield f"{page.name}: the link {link} leads nowhere"


def anchors(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def main() -> int:
    chosen = [Path(name).resolve() for name in sys.argv[1:]]
    pages = chosen or sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
    faults = [fault for page in pages for fault in broken_links(page)]
    with tempfile.TemporaryDirectory() as scratch:
        faults += run(pages, Path(scratch))

    print(*faults or ["the manual's commands and links work"], sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
