"""Strength and speed, on an idle machine. Each result is a line of JSON. docs/performance.md has the commands."""

import argparse
import io
import json
import os
import shlex
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import chess.pgn
import yaml

from harness.browser import chromium, dashboard, visit
from harness.kube import ROOT, Tree, merged, output, thing
from harness.plot import plot
from harness.store import KUMITE

GO = {"name": "go", "options": {"size": 7, "komi": 9}}
GNU_GO = "--mode gtp --level 10 --chinese-rules --positional-superko --capture-all-dead"
GAMES: list[Tree] = [{"name": name} for name in ("connect4", "tictactoe", "othello", "oware", "chess")]
GAMES += [{"name": "go", "options": {"size": size}} for size in (7, 9, 19)]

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

CHANGES: dict[str, Tree] = {
    "connect4": {},
    "f32": {"selfPlay": {"precision": "f32"}},
    "result-target": {"training": {"valueTarget": {"lookahead": {"searchWeight": 0}}}},
    "no-heads": {"training": {"heads": {"softPolicy": 0, "reply": 0}}},
    "no-rise": {"selfPlay": {"rise": {"from": 1}}},
    "no-surprise": {"window": {"sampling": {"uniform": {}}}},
    "pooling": {"network": {"resnet": {"poolingEvery": 2}}},
    "fast-moves": {"selfPlay": {"fastMoves": {"share": 0.5, "simulations": 8}}},
    "resign": {"selfPlay": {"resign": {"below": -0.9}}},
    "forced-playouts": {"selfPlay": {"search": {"algorithm": {"puct": {"forcedPlayouts": 2}}}}},
    "gate": {"arena": {"gate": {}, "games": 50}},
}


def kept_models(run: Path) -> dict[int, float]:
    """The minute at which each model was made that retention has kept: every tenth, and the last."""
    states = [json.loads(file.read_text())["content"]["state"] for file in sorted((run / "journal").iterdir())]
    minutes = {state["latest"]["iteration"]: state["clock"]["seconds"] / 60 for state in states}
    return {model: minute for model, minute in minutes.items() if model % 10 == 0 or model == max(minutes)}


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.store = options, Path(options.store)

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
        seeds = range(1, self.options.seeds + 1)
        figures = [measure(seed, f"{self.options.time}-{seed}") for seed in seeds]
        return {"what": what, "time": self.options.time, "seeds": figures, "median": statistics.median(figures)}

    def match(self, *players: object) -> Tree:
        result: Tree = json.loads(output(KUMITE, "match", *players, "--games", 100, "--json"))
        return result

    def connect4(self) -> Iterator[Tree]:
        """The percent of solved positions in which the move loses value."""
        for simulations, share in [(600, 1), (0, 1), (600, 0.5)]:

            def grade(seed: int, tag: str, simulations: int = simulations, share: float = share) -> float:
                run = self.train(f"connect4-{tag}", {"game": {"name": "connect4"}, "seed": seed})
                minutes = kept_models(run)
                model = max(model for model in minutes if minutes[model] <= share * max(minutes.values()))
                return self.errors(f"{run}@{model}", simulations, "auto" if share == 1 else "int8")

            yield self.over_seeds(f"errors at {simulations} simulations, after {share:.0%} of the time", grade)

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
        for name in self.options.changes:

            def grade(seed: int, tag: str, name: str = name) -> float:
                run = self.train(f"{name}-{tag}", {"game": {"name": "connect4"}, "seed": seed} | CHANGES[name])
                return self.errors(run, 32, "int8")

            yield self.over_seeds(name, grade)

    def peer(self) -> Iterator[Tree]:
        """Simulations a second with the trunk and the search of the mctx peer, once trained for --time."""
        spec: Tree = {"game": {"name": "connect4"}, "network": {"resnet": {"blocks": 4, "channels": 32}}}
        spec |= {"selfPlay": {"search": {"simulations": 32}, "rise": {"from": 1}, "openingMoves": 0}}

        def rate(seed: int, tag: str) -> float:
            run = self.train(f"peer-{tag}", spec | {"seed": seed})
            return float(json.loads(output(KUMITE, "bench", run, "--for", "6s", "--json"))["simulationsPerSecond"])

        yield self.over_seeds("simulations a second", rate)

    def speed(self) -> Iterator[Tree]:
        """Self-play beside the bare network, on all cores and on one, and through libtorch in f32."""

        def bench(game: Tree, precision: str, *cores: object) -> Tree:
            manifest = self.manifest("speed", {"game": game, "selfPlay": {"precision": precision}})
            rates: Tree = json.loads(output(KUMITE, "bench", manifest, "--for", "3s", "--json", *cores))
            return rates

        for game in GAMES:
            rates, alone, plain = bench(game, "int8"), bench(game, "int8", "--cores", 1), bench(game, "f32")
            scaling = round(rates["simulationsPerSecond"] / alone["simulationsPerSecond"], 2)
            yield rates | {"timesOneCore": scaling, "f32": [plain["barePerSecond"], plain["ratio"]]}

    def memory(self) -> Iterator[Tree]:
        """Megabytes that a run of Go holds at most in each tenth of its time. Its window is soon full."""
        manifest = self.manifest("memory", {"game": GO, "window": {"samples": 100_000}})
        command = [KUMITE, "run", manifest, "--store", self.store, "--for", self.options.time]
        held = []
        with subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                held.append(int(Path(f"/proc/{run.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE"))
                time.sleep(1)
        tenths = [held[len(held) * tenth // 10 : len(held) * (tenth + 1) // 10] for tenth in range(10)]
        yield {"what": "megabytes", "held": [max(tenth) >> 20 for tenth in tenths]}

    def importing(self) -> Iterator[Tree]:
        """Plies a second, beside python-chess reading the same games."""
        few, many = self.store / "few.pgn", self.store / "many.pgn"
        few.unlink(missing_ok=True)
        output(KUMITE, "match", "greedy", "random", "--game", "chess", "--games", 1000, "--save", few)
        text, started = few.read_text(), time.perf_counter()
        source = io.StringIO(text)
        plies = sum(game.end().ply() for game in iter(lambda: chess.pgn.read_game(source), None))
        theirs = plies / (time.perf_counter() - started)
        for copies in (30, 300):
            many.write_text(text * copies)
            with tempfile.TemporaryDirectory() as dataset:
                started, command = time.perf_counter(), [KUMITE, "import", many, "--to", dataset]
                with subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL) as child:
                    peak = 0
                    while child.poll() is None:
                        peak = max(peak, int(Path(f"/proc/{child.pid}/statm").read_text().split()[1]))
                        time.sleep(0.01)
                ours = copies * plies / (time.perf_counter() - started)
            megabytes = peak * os.sysconf("SC_PAGE_SIZE") >> 20
            yield {"plies": copies * plies, "perSecond": round(ours), "times": round(ours / theirs), "mb": megabytes}

    def networks(self) -> Iterator[Tree]:
        """Held-out policy accuracy after equal steps on --dataset, and the time for one position in f32."""
        game = json.loads((Path(self.options.dataset) / "dataset.json").read_text())["content"]["game"]
        base = yaml.safe_load(output(KUMITE, "init", game))["spec"] | {
            "dataset": str(Path(self.options.dataset).resolve())
        }
        base |= {"iteration": {"samples": 128 * self.options.steps}, "window": {"heldOut": 0.1}, "arena": {"games": 2}}
        base |= {"training": {"steps": {"reuse": 1}}, "selfPlay": {"precision": "f32"}}
        encoder = {"layers": 2, "width": 32, "feedForward": 32, "boardEmbedding": 8}
        for name, network in [
            ("resnet", {"resnet": {"blocks": 2, "channels": 32}}),
            ("attention", {"attention": encoder}),
            ("smolgen", {"attention": encoder | {"smolgen": {}}}),
        ]:
            run = self.train(name, base | {"network": network}, "--iterations", 1)
            records = (json.loads(file.read_text())["content"]["event"] for file in (run / "journal").iterdir())
            held_out = next(event for event in records if event["type"] == "trained")["report"]["heldOut"]
            manifest = self.manifest(name, base | {"network": network})
            rate = json.loads(output(KUMITE, "bench", manifest, "--for", "2s", "--cores", 1, "--json"))["barePerSecond"]
            figures = {key: round(held_out[key], 3) for key in ("samples", "policyAccuracy", "policyLoss")}
            yield {"network": name, "microseconds": round(1e6 / rate)} | figures

    def page(self) -> Iterator[Tree]:
        """Seconds from asking a fresh server for a run of 5,000 iterations until its charts are drawn."""
        spec = {
            "game": {"name": "tictactoe"},
            "network": {"mlp": {"layers": 1, "width": 4}},
            "selfPlay": {"concurrentGames": 1, "cacheEntries": 64, "maxBacklog": 1, "search": {"simulations": 2}},
            "iteration": {"games": 1},
            "window": {"iterations": 4},
            "training": {"batchSize": 2, "steps": {"reuse": 0.1}},
            "arena": {"games": 2, "openingMoves": 0, "search": {"simulations": 1}},
        }
        run = self.train("long", spec, "--iterations", 5000)
        with chromium() as browser, dashboard(KUMITE, run) as address:
            started = time.perf_counter()
            with visit(browser, address) as page:
                page.wait_for_selector("[data-chart=elo] .series", state="attached")
                yield {"what": "seconds to open", "seconds": round(time.perf_counter() - started, 2)}


def main() -> None:
    parts = [
        "connect4",
        "curve",
        "methods",
        "peer",
        "go",
        "recipes",
        "speed",
        "memory",
        "importing",
        "networks",
        "page",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--time", default="10m", help="for each run")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--store", default="runs/benchmark")
    parser.add_argument("--solved", help="for connect4: a table with the columns moves and outcomes (W, D, L or -)")
    parser.add_argument("--changes", nargs="+", choices=CHANGES, default=list(CHANGES), help="for methods")
    parser.add_argument("--dataset", help="for networks")
    parser.add_argument("--steps", type=int, default=1000, help="for networks")
    bench = Bench(parser.parse_args())
    bench.store.mkdir(parents=True, exist_ok=True)
    for part in bench.options.parts:
        for result in getattr(bench, part)():
            print(json.dumps(result), flush=True)


if __name__ == "__main__":
    main()
