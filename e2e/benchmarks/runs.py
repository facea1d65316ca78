"""The runs that benchmarks train, and share."""

import argparse
import json
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path

from harness.kube import Tree, output, thing
from harness.store import KUMITE

GO = {"name": "go", "options": {"size": 7, "komi": 9}}


def records(run: Path) -> Iterator[Tree]:
    """A run's journal, oldest first."""
    for file in sorted((run / "journal").iterdir(), reverse=True):
        yield json.loads(file.read_text())["content"]


class Runs:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.store = options, Path(options.store)
        self.seeds = range(options.first_seed, options.first_seed + options.seeds)
        self.store.mkdir(parents=True, exist_ok=True)

    def manifest(self, name: str, spec: Tree) -> Path:
        file = self.store / f"{name}.json"
        file.write_text(json.dumps(thing("kumite.dev/v1alpha1", "TrainingRun", name, spec=spec)))
        return file

    def train(self, name: str, spec: Tree, *limit: object) -> Path:
        """A run that is in the store already is not trained again."""
        limit = limit or ("--for", self.options.time)
        output(KUMITE, "run", self.manifest(name, spec), "--store", self.store, *limit)
        return self.store / name

    def over_seeds(self, what: str, measure: Callable[[int, str], float]) -> Tree:
        figures = [measure(seed, f"{self.options.time}-{seed}") for seed in self.seeds]
        return {"what": what, "time": self.options.time, "seeds": figures, "median": statistics.median(figures)}
