"""How strong runs get in a given time."""

import json
import shlex
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.runs import GO, Runs, records
from harness.kube import ROOT, Tree, merged, output
from harness.plot import plot
from harness.store import KUMITE

GNU_GO = "--mode gtp --level 10 --chinese-rules --positional-superko --capture-all-dead"

# What lets a recipe take dozens of iterations in minutes on two cores. Its methods stay as published.
SMALL: Tree = {
    "network": {"resnet": {"blocks": 3, "channels": 32}},
    "selfPlay": {"search": {"simulations": 50}, "concurrentGames": 32, "precision": "int8"},
    "arena": {"games": 20, "search": {"simulations": 25}},
}
SCALED: dict[str, Tree] = {
    "turbozero": {
        "iteration": {"games": 128},
        "window": {"games": 1000, "minimum": {"games": 32}},
        "training": {"batchSize": 128, "steps": {"online": {"gamesPerStep": 1}}},
        "arena": {"baselines": []},
    },
    "az-go": {
        "iteration": {"samples": 4000},
        "window": {"samples": 16000},
        "training": {"batchSize": 128, "steps": {"epochs": 1}, "optimizer": {"adam": {"learningRate": 0.001}}},
    },
}

METHODS: dict[str, Tree] = {
    "connect4": {},
    "f32": {"selfPlay": {"precision": "f32"}},
    "result-target": {"training": {"valueTarget": {"lookahead": {"searchWeight": 0}}}},
    "no-heads": {"training": {"heads": {"softPolicy": 0, "reply": 0, "ownership": 0, "score": 0}}},
    "no-rise": {"selfPlay": {"rise": {"from": 1}}},
    "no-surprise": {"window": {"sampling": {"uniform": {}}}},
    "pooling": {"network": {"resnet": {"poolingEvery": 2}}},
    "fast-moves": {"selfPlay": {"fastMoves": {"share": 0.5, "simulations": 8}}},
    "resign": {"selfPlay": {"resign": {"below": -0.9}}},
    "forced-playouts": {"selfPlay": {"search": {"algorithm": {"puct": {"forcedPlayouts": 2}}}}},
    "gate": {"arena": {"gate": {}, "games": 50}},
}
CHANGES: dict[str, Tree] = METHODS | {
    "deep": {"network": {"resnet": {"blocks": 5}}},
    "less-reuse": {"training": {"steps": {"reuse": 0.75}}},
    "more-reuse": {"training": {"steps": {"reuse": 3}}},
    "rise": {"selfPlay": {"search": {"simulations": 32}, "rise": {"from": 0.25}}},
}
RIVALLED: dict[str, Tree] = {"othello": {"name": "othello"}, "oware": {"name": "oware"}, "go": GO}


def kept_models(run: Path) -> dict[int, float]:
    """The minute at which each model was made that retention has kept: every tenth, and the last."""
    minutes: dict[int, float] = {}
    for state in (record["state"] for record in records(run)):
        minutes.setdefault(state["latest"]["iteration"], state["clock"]["seconds"] / 60)
    last = max(minutes)
    return {model: minute for model, minute in minutes.items() if model % 10 == 0 or model == last}


class Strength(Runs):
    def match(self, *players: object) -> Tree:
        result: Tree = json.loads(output(KUMITE, "match", *players, "--games", 100, "--json"))
        return result

    def connect4(self) -> Iterator[Tree]:
        """The percent of solved positions in which the move loses value."""
        yield from (self.graded(600, 1), self.graded(0, 1), self.graded(600, 0.5))

    def bare(self) -> Iterator[Tree]:
        """The same, for the bare network alone."""
        yield self.graded(0, 1)

    def graded(self, simulations: int, share: float) -> Tree:
        def grade(seed: int, tag: str) -> float:
            run = self.train(f"connect4-{tag}", {"game": {"name": "connect4"}, "seed": seed})
            minutes = kept_models(run)
            model = max(model for model in minutes if minutes[model] <= share * max(minutes.values()))
            return self.errors(f"{run}@{model}", simulations, "auto" if share == 1 else "int8")

        return self.over_seeds(f"errors at {simulations} simulations, after {share:.0%} of the time", grade)

    def errors(self, player: object, simulations: int, precision: str = "auto") -> float:
        rows = [line.split("\t") for line in Path(self.options.solved).read_text().splitlines()]
        solved = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        positions = "".join(" ".join(row["moves"]) + "\n" for row in solved)
        search = ["--simulations", simulations, "--precision", precision]
        answers = output(KUMITE, "analyze", player, *search, text=positions).splitlines()
        wrong = 0
        for row, answer in zip(solved, answers, strict=True):
            best = next(outcome for outcome in "WDL" if outcome in row["outcomes"])
            wrong += row["outcomes"][int(json.loads(answer)["move"]) - 1] != best
        return round(100 * wrong / len(solved), 2)

    def curve(self) -> Iterator[Tree]:
        """Errors against time, over the first seed's run of connect4. It draws strength.svg in the store."""
        run = self.train(f"connect4-{self.options.time}-1", {"game": {"name": "connect4"}, "seed": 1})
        minutes = kept_models(run)
        models = [model for model in (0, 10, 20, 40, 80, 160, 320) if model < max(minutes)] + [max(minutes)]
        lines = {
            name: [(minutes[model], self.errors(f"{run}@{model}", simulations, "int8")) for model in models]
            for name, simulations in [("bare network", 0), ("100 simulations", 100)]
        }
        (self.store / "strength.svg").write_text(plot(lines, "minutes of training", "% of moves that lose value"))
        yield {"what": "errors by minutes", "lines": lines}

    def go(self) -> Iterator[Tree]:
        """Wins in 100 games against GNU Go."""
        engine = f"gtp:{shlex.quote(output(ROOT / 'scripts' / 'engine', 'gnugo').strip())} {GNU_GO}"

        def wins(seed: int, tag: str) -> float:
            return float(self.match(self.train(f"go-{tag}", {"game": GO, "seed": seed}), engine)["wins"])

        yield self.over_seeds("wins against GNU Go", wins)

    def recipes(self) -> Iterator[Tree]:
        """The defaults' score against each scaled recipe, at equal time."""
        for name, scaled in SCALED.items():
            recipe = yaml.safe_load((ROOT / "examples" / "recipes" / f"{name}.yaml").read_text())["spec"]
            recipe = merged(merged(recipe, SMALL), scaled)

            def score(seed: int, tag: str, name: str = name, spec: Tree = recipe) -> float:
                ours = self.train(f"{name}-defaults-{tag}", {"game": spec["game"], "seed": seed})
                theirs = self.train(f"{name}-{tag}", spec | {"seed": seed})
                return float(self.match(ours, theirs, "--simulations", 100, "--precision", "int8")["score"])

            yield self.over_seeds(f"score against {name}", score)

    def methods(self) -> Iterator[Tree]:
        """Errors of Connect Four at 32 simulations, with one change to the defaults at a time."""
        for name in self.options.changes or METHODS:

            def grade(seed: int, tag: str, name: str = name) -> float:
                run = self.train(f"{name}-{tag}", {"game": {"name": "connect4"}, "seed": seed} | CHANGES[name])
                return self.errors(run, 32, "int8")

            yield self.over_seeds(name, grade)

    def rivals(self) -> Iterator[Tree]:
        """The score against a game's defaults, at equal time, of one change to them at a time."""
        for game in self.options.games:
            for name in self.options.changes or ["rise", "less-reuse", "more-reuse", "no-heads", "deep"]:

                def score(seed: int, tag: str, game: str = game, name: str = name) -> float:
                    spec = {"game": RIVALLED[game], "seed": seed}
                    rival = self.train(f"{game}-{name}-{tag}", spec | CHANGES[name])
                    ours = self.train(f"{game}-{tag}", spec)
                    return float(self.match(rival, ours, "--simulations", 32, "--precision", "int8")["score"])

                yield self.over_seeds(f"{game}: {name}", score)
