"""How fast each part is, and how much memory it takes."""

import io
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import chess.pgn
import yaml

from benchmarks.runs import GO, Runs, records
from harness.browser import chromium, dashboard, visit
from harness.kube import Tree, output
from harness.store import KUMITE

GAMES: list[Tree] = [{"name": name} for name in ("connect4", "tictactoe", "othello", "oware", "chess")]
GAMES += [{"name": "go", "options": {"size": size}} for size in (7, 9, 19)]


class Speed(Runs):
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

        def bench(spec: Tree, precision: str, *cores: object) -> Tree:
            manifest = self.manifest("speed", spec | {"selfPlay": {"precision": precision}})
            rates: Tree = json.loads(output(KUMITE, "bench", manifest, "--for", "3s", "--json", *cores))
            return rates

        def measure(spec: Tree) -> Tree:
            rates, alone, plain = bench(spec, "int8"), bench(spec, "int8", "--cores", 1), bench(spec, "f32")
            return {key: rates[key] for key in ("barePerSecond", "ratio", "simulationsPerSecond", "rulesShare")} | {
                "timesOneCore": round(rates["simulationsPerSecond"] / alone["simulationsPerSecond"], 2),
                "f32BarePerSecond": plain["barePerSecond"],
                "f32Ratio": plain["ratio"],
            }

        for game in GAMES:
            rounds = [measure({"game": game, "seed": seed}) for seed in self.seeds]
            figures = {key: [rates[key] for rates in rounds] for key in rounds[0]}
            medians = {key: statistics.median(each) for key, each in figures.items()}
            yield {"game": game, "seeds": figures, "median": medians}

    def memory(self) -> Iterator[Tree]:
        """The peak memory, the window and the samples made in each tenth of a run of Go.

        Without --window it is the first seed of go.
        """
        seed, window = self.options.first_seed, self.options.window
        name, spec = (f"window-{window}", {"window": {"samples": window}}) if window else ("go", {})
        manifest = self.manifest(f"{name}-{self.options.time}-{seed}", {"game": GO, "seed": seed} | spec)
        if (self.store / manifest.stem).exists():
            raise SystemExit(f"{self.store / manifest.stem} is trained already: remove it, or measure memory first")
        command = [KUMITE, "run", manifest, "--store", self.store, "--for", self.options.time]
        held = []
        with subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                held.append(int(Path(f"/proc/{run.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE"))
                time.sleep(1)
        if run.returncode:
            raise SystemExit(f"the run failed with status {run.returncode}")
        tenths = [held[len(held) * tenth // 10 : len(held) * (tenth + 1) // 10] for tenth in range(10)]
        trained = [
            (
                record["state"]["clock"]["seconds"],
                record["state"]["samples"],
                record["event"]["report"]["windowSamples"],
            )
            for record in records(self.store / manifest.stem)
            if record["event"]["type"] == "trained"
        ]
        ends = [[at for at in trained if 10 * at[0] <= tenth * trained[-1][0]][-1] for tenth in range(1, 11)]
        yield {
            "what": "each tenth of the time",
            "megabytes": [max(tenth) >> 20 for tenth in tenths],
            "windowSamples": [window for _, _, window in ends],
            "samplesMade": [after - before for before, after in pairwise([0] + [made for _, made, _ in ends])],
            "iterations": len(trained),
        }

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
            events = (record["event"] for record in records(run))
            held_out = next(event for event in events if event["type"] == "trained")["report"]["heldOut"]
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
