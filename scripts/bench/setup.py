"""The tools and folders of one invocation."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path

from bench.measure import Command, Cost, measure


@dataclass
class Bench:
    # Our commands by their name in the tables: "sbtree", and "release" if one is given.
    binaries: dict[str, Path]
    peers: dict[str, Path]
    corpora: Path
    work: Path
    keep: Path
    runs: int
    # The runs of each construction, by text and label, for the plot.
    costs: dict[tuple[str, str], list[Cost]] = field(default_factory=dict)

    @property
    def sbtree(self) -> Path:
        return self.binaries["sbtree"]

    @property
    def folder(self) -> Path:
        """Where commands run."""
        return self.work / "run"

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()

    def output(self) -> bytes:
        """What the last command printed."""
        return (self.folder / "stdout").read_bytes()

    def kept(self, name: str, command: Command) -> Path:
        """The file or folder that `command -o PATH` makes, unless it is there from before."""
        path = self.keep / name
        if not path.exists():
            # It gets its name only once it is whole.
            draft = self.keep / f"{name}.draft"
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            measure([*command, "-o", draft / name], draft)
            (draft / name).rename(path)
            shutil.rmtree(draft)
        return path

    def index(self, tool: str, text: Path, starts: str = "bytes") -> Path:
        """A kept index of a raw corpus, built with the default memory."""
        command: Command = [self.binaries[tool], "build", text, "--format", "raw"]
        return self.kept(f"{text.name}.{tool}.{starts}", [*command, *starts_flags(starts)])


def starts_flags(starts: str) -> list[str]:
    """None for the default, as an earlier release may lack the flag."""
    return [] if starts == "bytes" else ["--starts", starts]
