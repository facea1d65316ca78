"""Our networks and exported graphs against an independent implementation in PyTorch. Needs no cluster."""

import json
import sys
import zlib

import chess
import pytest
import torch

from harness.kube import attempt, output
from harness.reference import CHESS_MOVES, ModelFile, Reference, chess_index, chess_planes
from harness.store import KUMITE

TOLERANCE = 1e-4
# Neither is the size that the graph was traced with.
BATCH_SIZES = (1, 5)
HEADS = ["policyValue", "softPolicy", "reply", "shortValue", "movesLeft", "ownership", "score"]
SHAPES = {"chess": (112, 8, 8), "connect4": (8, 6, 7), "othello": (5, 8, 8), "oware": (29, 2, 6)}


def attention(switches, **options):
    """No two sizes are equal, so that none can stand in for another."""
    names = ["inputGating", "normCentering", "normBiases", "qkvBiases", "denseBiases", "attentionPolicy", "sparse"]
    sizes = {"layers": 2, "width": 12, "heads": 3, "feedForward": 20}
    return {"attention": sizes | {name: name in switches.split() for name in names} | options}


SMOLGEN = {"compressed": 5, "hidden": 9, "generated": 7}
# The game, the network and its extra heads. Each switch is on and off, and no two always go together.
CASES = {
    "bt3": (
        "chess",
        attention("inputGating qkvBiases attentionPolicy", boardEmbedding=6, smolgen=SMOLGEN),
        HEADS[:5],
    ),
    "plain-embedding": (
        "chess",
        attention("inputGating normCentering normBiases denseBiases", boardEmbedding=0, logitGating="add"),
        [],
    ),
    "sparse": (
        "othello",
        attention(
            "normCentering qkvBiases denseBiases attentionPolicy sparse",
            boardEmbedding=6,
            logitGating="addAndMultiply",
            activation="squaredRelu",
        ),
        HEADS,
    ),
    "oblong": (
        "connect4",
        attention("normBiases qkvBiases denseBiases", boardEmbedding=0, smolgen=SMOLGEN, logitGating="add"),
        [],
    ),
    "batch-norm": ("chess", {"resnet": {"blocks": 3, "channels": 8, "normalization": "batch", "poolingEvery": 2}}, []),
    "resnet": ("othello", {"resnet": {"blocks": 1, "channels": 40, "normalization": "none", "poolingEvery": 0}}, HEADS),
    "columns": ("oware", {"resnet": {"blocks": 1, "channels": 8, "normalization": "none", "poolingEvery": 1}}, []),
    "mlp": ("chess", {"mlp": {"layers": 2, "width": 12}}, []),
    "mlp-heads": ("othello", {"mlp": {"layers": 1, "width": 12}}, HEADS),
}

POSITIONS = [
    "",
    # Black may castle and capture en passant, in a position with a full history.
    "g1f3 g8f6 g2g3 e7e6 f1g2 f8e7 b1c3 b7b5 h2h3 b5b4 a2a4",
    # White may promote on two squares and has lost one right to castle. The position has occurred before.
    "a2a4 b7b5 a4b5 c8a6 b5b6 b8c6 b6c7 h7h6 g1f3 g8f6 h1g1 f6g8 g1h1 g8f6 h1g1 f6g8",
]

RUN_GRAPHS = """
import pathlib, sys, torch
torch.set_num_threads(1)
for folder in map(pathlib.Path, sys.argv[1:]):
    graph = torch.jit.load(folder / "model.pt")
    torch.save([graph(batch) for batch in torch.load(folder / "inputs.pt")], folder / "outputs.pt")
"""


def make_model(store, name):
    """Extra heads come with the first iteration."""
    game, network, heads = CASES[name]
    search = {"simulations": 2}
    spec = {
        "game": {"name": game},
        "network": network,
        "selfPlay": {"concurrentGames": 1, "search": search, "fastMoves": {"share": 0}, "shardSamples": 1},
        "iteration": {"games": 1},
        "window": {"heldOut": 0},
        "training": {"batchSize": 4, "steps": {"reuse": 0.02}, "heads": dict.fromkeys(heads, 1)},
        "arena": {"games": 2, "search": search},
    }
    manifest = {"apiVersion": "kumite.dev/v1alpha1", "kind": "TrainingRun", "metadata": {"name": name}, "spec": spec}
    output(KUMITE, "run", "-", "--store", store, "--iterations", int(bool(heads)), text=json.dumps(manifest))
    return ModelFile.read(max((store / name / "models").iterdir()))


def perturbed(model):
    """New weights hide mistakes, with their biases at 0, their gates at 1 and their outputs near 0."""

    def perturb(name, tensor):
        noise = torch.randn_like(tensor)
        if name.endswith(".weight"):
            return (tensor / 2 + noise / tensor[0].numel() ** 0.5) * (tensor != 0)
        return tensor * (noise / 3).exp() if name.endswith("running_var") else tensor + noise / 3

    return ModelFile(model.description, {name: perturb(name, tensor) for name, tensor in model.tensors.items()})


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """A folder for each case, with its model as Python wrote it, the export of that, and the graph's answers."""
    root = tmp_path_factory.mktemp("networks")
    torch.manual_seed(1)
    torch.set_num_threads(1)
    for name, (game, _, _) in CASES.items():
        folder = root / name
        folder.mkdir()
        perturbed(make_model(root / "runs", name)).write(folder / "ours.safetensors")
        output(KUMITE, "export", folder / "ours.safetensors", "--to", folder, "--extra-heads")
        torch.save([torch.rand(size, *SHAPES[game]) for size in BATCH_SIZES], folder / "inputs.pt")
    output(sys.executable, "-I", "-c", RUN_GRAPHS, *(root / name for name in CASES))
    return root


def test_the_references_chess_moves_are_leelas():
    assert zlib.crc32(" ".join(move.uci() for move in CHESS_MOVES).encode()) == 0x13AF63A2


@pytest.mark.parametrize("name", CASES)
def test_the_exported_graph_agrees(exports, name):
    folder, (_, network, heads) = exports / name, CASES[name]
    model, written = ModelFile.read(folder / "model.safetensors"), ModelFile.read(folder / "ours.safetensors")
    assert model.description == written.description
    torch.testing.assert_close(model.tensors, written.tensors, rtol=0, atol=0)
    assert all(model.description["network"][kind].items() >= asked.items() for kind, asked in network.items())

    reference = Reference(model)
    for planes, joined in zip(torch.load(folder / "inputs.pt"), torch.load(folder / "outputs.pt"), strict=True):
        expected = reference(planes)
        assert list(expected) == ["policy", "value", *heads]
        parts = joined.double().split([logits.shape[1] for logits in expected.values()], 1)
        torch.testing.assert_close(dict(zip(expected, parts, strict=True)), expected, rtol=0, atol=TOLERANCE)
    assert all(logits.std(0).mean() > 30 * TOLERANCE for logits in expected.values()), "the input hardly matters"
    assert not reference.unused


@pytest.mark.parametrize("name", [name for name, (game, _, _) in CASES.items() if game == "chess"])
def test_play_agrees(exports, name):
    # Other games are shown to the network under a random symmetry.
    file, lines = exports / name / "ours.safetensors", "".join(f"{line}\n" for line in POSITIONS)
    answers = output(KUMITE, "analyze", file, "--simulations", 0, "--precision", "f32", text=lines)
    reference = Reference(ModelFile.read(file))
    for line, answer in zip(POSITIONS, map(json.loads, answers.splitlines()), strict=True):
        board = chess.Board()
        for move in line.split():
            board.push_uci(move)
        logits, legal = reference(chess_planes(board)[None]), list(board.legal_moves)
        shares = logits["policy"][0, [chess_index(board, move) for move in legal]].softmax(0).tolist()
        win, _, loss = logits["value"][0].softmax(0).tolist()
        assert answer["policy"] == pytest.approx(dict(zip(map(str, legal), shares, strict=True)), abs=TOLERANCE / 10)
        assert answer["value"] == pytest.approx(win - loss, abs=TOLERANCE)


@pytest.mark.filterwarnings("ignore:.*torch.jit.load")
def test_extra_heads_are_left_out_of_a_graph_unless_asked_for(exports, tmp_path):
    folder = exports / "resnet"
    output(KUMITE, "export", folder / "model.safetensors", "--to", tmp_path)
    logits = torch.jit.load(tmp_path / "model.pt")(torch.load(folder / "inputs.pt")[1])
    torch.testing.assert_close(logits, torch.load(folder / "outputs.pt")[1][:, : 65 + 3])


def test_a_sparse_model_keeps_two_of_every_four_inputs(exports):
    tensors = ModelFile.read(max((exports / "runs" / "sparse" / "models").iterdir())).tensors
    pruned = {name for name, tensor in tensors.items() if name.endswith(".weight") and (tensor == 0).any()}
    parts = ["query", "key", "value", "output", "feed_forward.up", "feed_forward.down"]
    assert pruned == {f"layers.{layer}.{part}.weight" for layer in range(2) for part in parts}
    assert all((tensors[name].view(-1, 4).count_nonzero(1) == 2).all() for name in pruned)


def test_a_changed_model_needs_a_new_checksum(exports, tmp_path):
    changed = bytearray((exports / "mlp" / "ours.safetensors").read_bytes())
    changed[-4] ^= 1
    (tmp_path / "model.safetensors").write_bytes(changed)
    assert "checksum is wrong" in attempt(KUMITE, "export", tmp_path / "model.safetensors", "--to", tmp_path).stderr
