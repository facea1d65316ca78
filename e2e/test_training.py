"""The main job: apply a manifest, and get a model."""

import json
from functools import cache

from harness import release
from harness.kube import ROOT, kubectl, wait_for
from harness.run import Run

CELLS = [column + row for row in "123" for column in "abc"]
LINES = [{CELLS[int(at)] for at in line} for line in ["012", "345", "678", "036", "147", "258", "048", "246"]]


def is_lost(moves):
    """Whether the last move made a line."""
    return any(line <= set(moves[::-2]) for line in LINES)


@cache
def value(moves):
    """The result for the mover under perfect play."""
    if is_lost(moves):
        return -1
    return max((-value((*moves, cell)) for cell in CELLS if cell not in moves), default=0)


def losses_to_perfect_play(store, player):
    """The games lost with either colour, over every line that perfect play may choose.

    The search is too short to play well without a trained network.
    """
    lost = 0
    for own_parity in (0, 1):
        games = {()}
        for ply in range(9):
            games = list(games)
            if ply % 2 == own_parity:
                positions = "".join(" ".join(moves) + "\n" for moves in games)
                answers = store.kumite("analyze", player, "--simulations", 16, text=positions).splitlines()
                games = [(*moves, json.loads(answer)["move"]) for moves, answer in zip(games, answers, strict=True)]
            else:
                replies = [(*moves, cell) for moves in games for cell in CELLS if cell not in moves]
                games = [moves for moves in replies if -value(moves) == value(moves[:-1])]
                lost += sum(map(is_lost, games))
            games = [moves for moves in games if not is_lost(moves)]
    return lost


def test_the_example_trains_a_champion_that_never_loses(store, namespace):
    kubectl(f"apply -n {namespace} -f", ROOT / "examples" / "tictactoe.yaml")
    run = Run(namespace, "tictactoe")
    kubectl(f"wait {run.reference} --for=condition=Complete --timeout=10m")
    status = run.status()
    iterations = status["iteration"]

    header, row = (line.split() for line in kubectl(f"get trainingruns -n {namespace}").splitlines())
    assert header == ["NAME", "GAME", "PHASE", "ITERATION", "ELO", "REPLICAS", "AGE"]
    assert row[:5] == ["tictactoe", "tictactoe", "Complete", str(iterations), str(status["elo"])]
    wait_for("its last event is sent", lambda: run.events("StopReached"))
    story = kubectl(f"describe {run.reference}")
    for part in ["Started initializing", "Started training model 1", f"Model {iterations} scored", "StopReached"]:
        assert part in story
    run.wait_until_empty()
    store.audit(run.prefix, iterations)

    assert "tictactoe" in store.kumite("check", "-", text=kubectl(f"get trainingruns -n {namespace} -o yaml"))
    assert losses_to_perfect_play(store, f"{status['location']}@0") > 0
    assert losses_to_perfect_play(store, status["location"]) == 0


def test_a_run_begun_on_a_laptop_is_suspended_edited_finished_and_extended(store, run):
    manifest = json.dumps(run.manifest({}))
    store.kumite("run", "-", "--store", f"s3://runs/{run.namespace}", "--iterations", 2, text=manifest)
    run.apply({})
    [worker] = wait_for("self-play runs", lambda: run.running("self-play"))
    run.wait_for_iteration(4)
    # The champion is swapped in with no restart.
    logs = kubectl(f"logs -n {run.namespace} {worker['metadata']['name']}")
    assert logs.count("playing with model") > 1 and release.SECRET not in logs

    def trainer_jobs():
        return sorted(int(job["metadata"]["labels"]["kumite.dev/iteration"]) for job in run.children("jobs", "train"))

    wait_for("the first trainer Job is cleaned up", lambda: trainer_jobs()[0] > 3)

    run.edit({"suspend": True})
    run.wait("Suspended")
    run.wait_until_empty()
    begun = len(store.events(run.prefix, "begun"))
    run.edit({"suspend": False, "arena": {"games": 6}, "stop": {"iterations": begun + 1}})
    run.wait("Complete")
    run.wait_until_empty()
    last = store.events(run.prefix, "rated")[-1]["result"]
    assert last["wins"] + last["draws"] + last["losses"] == 6

    run.edit({"stop": {"iterations": begun + 2}})
    run.wait("Complete")
    store.audit(run.prefix, begun + 2)
    assert run.events("Resumed")


def test_the_time_limit_ends_a_run_and_workers_upload_their_last_games(store, run):
    # Slow games, and no shard or iteration ever due: whatever is stored was stored on SIGTERM.
    slow = {"shardSamples": 100_000, "cacheEntries": 0, "search": {"simulations": 1500, "solver": False}}
    run.apply({"selfPlay": slow, "iteration": {"samples": 1_000_000}, "stop": {"after": "20s"}})
    wait_for("the run says when it will end", lambda: run.status().get("estimatedCompletionTime"))
    run.wait("Complete")
    assert "estimatedCompletionTime" not in run.status()
    run.wait_until_empty()
    assert store.shards(run.prefix) == [0]
    assert json.loads(store.kumite("status", f"s3://runs/{run.prefix}", "--json"))["games"] > 0


def test_a_game_of_the_users_own_needs_only_its_image(store, run):
    hex_game = {"game": {"name": "hex", "options": {"size": 4}}, "stop": {"iterations": 1}}
    assert 'unknown game "hex"' in run.apply(hex_game).wait("Failed", reason="InitFailed")
    run.edit({"pod": {"image": "localhost/kumite-hex:e2e"}})
    run.wait("Complete")
    store.audit(run.prefix, 1)
