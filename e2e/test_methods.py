"""Online training, datasets and what shows a run's progress, on the cluster."""

import json

import yaml
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from harness import release
from harness.kube import ROOT, apply, kubectl, merged, output, wait_for
from harness.run import TINY, Run
from harness.store import BUCKET


def scrape(namespace, pod, port):
    page = kubectl(f"get --raw /api/v1/namespaces/{namespace}/pods/{pod['metadata']['name']}:{port}/proxy/metrics")
    output(output(ROOT / "scripts" / "promtool").strip(), "check", "metrics", text=page)
    return {name: float(value) for name, value in (line.split() for line in page.splitlines() if line[0] != "#")}


def test_the_online_recipe_runs_with_a_trainer_job_an_epoch_and_can_be_watched(store, run, tmp_path):
    recipe = yaml.safe_load((ROOT / "examples" / "recipes" / "turbozero.yaml").read_text())
    search = {"search": {"simulations": 400}}
    shrunken = {
        "network": TINY["network"],
        "pod": TINY["pod"] | {"gpus": 0},
        "stop": {"iterations": 2},
        "selfPlay": {"concurrentGames": 4, "precision": "int8", "pod": None} | search,
        "iteration": {"games": 60},
        "window": {"games": 100, "minimum": {"games": 4}},
        "training": {"batchSize": 16, "steps": {"online": {"gamesPerStep": 2}}, "pod": None},
        # With no random opening the games repeat, which is a finding.
        "arena": {"games": 6, "openingMoves": 0, "search": {"simulations": 2}, "pod": None},
    }
    spec = merged(recipe["spec"], shrunken)
    spec["arena"]["baselines"] = [{"player": "greedy"}]
    apply(run.manifest({}) | {"spec": spec})

    [trainer] = wait_for("the trainer runs", lambda: run.running("train"))
    [worker], [operator] = run.running("self-play"), release.pods("operator")
    wait_for("it takes steps", lambda: "live.model" in " ".join(store.keys(f"{run.prefix}/")))
    assert scrape(run.namespace, worker, 9090)['kumite_selfplay_games_total{run="run"}'] >= 4
    logs = kubectl(f"logs -n {run.namespace} {trainer['metadata']['name']}")
    assert json.loads(logs.splitlines()[0])["span"] == {"name": "step", "run": "run", "iteration": 1}

    run.wait("Complete")
    trained = store.events(run.prefix, "trained")
    assert [event["report"]["steps"] for event in trained] == [event["arrivals"][1]["games"] // 2 for event in trained]
    assert len(trained) == 2 and all(event["arrivals"][1]["games"] >= 60 for event in trained)
    assert "Raise arena.openingMoves" in run.wait("Learning", "False") and run.events("ArenaGamesRepeat")
    gauges, labels = scrape(release.NAMESPACE, operator, 8080), f'run_namespace="{run.namespace}",run="run"'
    assert gauges[f"kumite_run_iteration{{{labels}}}"] == 2
    assert gauges[f'kumite_run_finding{{{labels},kind="ArenaGamesRepeat"}}'] == 1

    for key in store.keys(f"{run.prefix}/tensorboard/"):
        store.client().download_file(BUCKET, key, str(tmp_path / key.rsplit("/", 1)[1]))
    board = EventAccumulator(str(tmp_path)).Reload()
    losses = [(event["model"]["iteration"], event["report"]["training"]["policyLoss"]) for event in trained]
    read = [(scalar.step, scalar.value) for scalar in board.Scalars("training/policyLoss")]
    assert [step for step, _ in read] == [1, 2] and all(
        abs(a[1] - b[1]) < 1e-5 for a, b in zip(read, losses, strict=True)
    )
    assert [scalar.step for scalar in board.Scalars("baselines/greedy")] == [1, 2]


def test_a_run_learns_from_a_dataset_another_starts_from_it_and_the_dashboard_shows_it(store, run, tmp_path):
    store.kumite("match", "greedy", "random", "--game", "go:size=5", "--games", 20, "--save", tmp_path / "games.sgf")
    store.kumite("import", tmp_path / "games.sgf", "--to", f"s3://runs/{run.namespace}/games")
    go = {"game": {"name": "go", "options": {"size": 5}}, "stop": {"iterations": 1}}
    release.install({"dashboard": {"enabled": True, "runs": [run.prefix]}})
    try:
        run.apply(go | {"dataset": "games"}).wait("Complete")
        assert run.status()["games"] == 0 and not run.events("Scaled")
        [pod] = release.pods("dashboard")
        page = f"/api/v1/namespaces/{release.NAMESPACE}/pods/{pod['metadata']['name']}:8080/proxy/api/runs/0"
        assert json.loads(kubectl(f"get --raw {page}"))["rows"][0]["policyLoss"] > 0
    finally:
        release.install()

    tuned = Run(run.namespace, "tuned").apply(go | {"startFrom": {"model": "run"}, "selfPlay": {"replicas": 0}})
    tuned.wait("Progressing", reason="SelfPlay")
    answers = [
        store.kumite("analyze", f"s3://runs/{player}", "--simulations", 0, text="C3\n")
        for player in (run.prefix, tuned.prefix, f"{run.prefix}@0")
    ]
    assert answers[0] == answers[1] != answers[2]
