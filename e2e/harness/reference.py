"""Our three networks in plain PyTorch, run from a model file with no code of Kumite's.

It is written for clarity, and computes in f64, so that a difference from it is the other side's.
"""

import json
import math
import zlib
from itertools import product
from pathlib import Path
from typing import NamedTuple

import chess
import torch
from safetensors import safe_open
from safetensors.torch import save_file
from torch import Tensor
from torch.nn import functional

from .kube import Tree

PROMOTIONS = (chess.QUEEN, chess.ROOK, chess.BISHOP)
GAMES_OF_COLUMNS = ("connect4", "oware")


class ModelFile(NamedTuple):
    description: Tree
    tensors: dict[str, Tensor]

    @staticmethod
    def read(path: Path) -> "ModelFile":
        with safe_open(path, "pt") as file:
            names = file.keys()
            return ModelFile(json.loads(file.metadata()["kumite"]), {name: file.get_tensor(name) for name in names})

    def write(self, path: Path) -> None:
        description = json.dumps(self.description)
        checksum = zlib.crc32(description.encode())
        for name, tensor in sorted(self.tensors.items()):
            checksum = zlib.crc32(name.encode() + tensor.numpy().tobytes(), checksum)
        save_file(self.tensors, path, {"kumite": description, "kumite.format": "1", "kumite.crc32": str(checksum)})


def step(move: chess.Move) -> tuple[int, int]:
    """The ranks and the files that a move goes."""
    return move.to_square // 8 - move.from_square // 8, move.to_square % 8 - move.from_square % 8


def list_chess_moves() -> list[chess.Move]:
    plain, promotions = [], []
    for start, end in product(chess.SQUARES, repeat=2):
        ranks, files = step(chess.Move(start, end))
        if start != end and (ranks * files == 0 or abs(ranks) == abs(files) or abs(ranks * files) == 2):
            plain.append(chess.Move(start, end))
        if start // 8 == 6 and ranks == 1 and abs(files) <= 1:
            promotions += [chess.Move(start, end, piece) for piece in PROMOTIONS]
    return plain + promotions


# In the order of Leela Chess Zero's policy.
CHESS_MOVES = list_chess_moves()


def chess_index(board: chess.Board, move: chess.Move) -> int:
    start, end = move.from_square, move.to_square
    if board.is_castling(move):
        end = chess.square(7 if end > start else 0, start // 8)
    turn = 0 if board.turn == chess.WHITE else 56
    return CHESS_MOVES.index(
        chess.Move(start ^ turn, end ^ turn, move.promotion if move.promotion in PROMOTIONS else None)
    )


def chess_planes(board: chess.Board) -> Tensor:
    """Leela Chess Zero's input format 1, for a game that began at the start."""
    planes, past, us = torch.zeros(112, 64), board.copy(), board.turn
    for first in range(0, 104, 13):
        for square, piece in past.piece_map().items():
            planes[first + piece.piece_type - 1 + 6 * (piece.color != us), square ^ (0 if us else 56)] = 1
        planes[first + 12] = past.is_repetition(2)
        if not past.move_stack:
            break
        past.pop()
    sides = (board.has_queenside_castling_rights, board.has_kingside_castling_rights)
    rights = [may_castle(colour) for colour in (us, not us) for may_castle in sides]
    planes[104:] = torch.tensor([*rights, us == chess.BLACK, board.halfmove_clock / 99, 0, 1])[:, None]
    return planes.view(112, 8, 8)


class Reference:
    """The settings say which tensors it takes. `unused` has those that it has not asked for."""

    def __init__(self, file: ModelFile) -> None:
        self._tensors = file.tensors
        self._game: str = file.description["game"]["name"]
        self._heads: list[str] = file.description.get("heads", [])
        ((self._kind, self._settings),) = file.description["network"].items()
        self.unused = set(file.tensors)

    def __call__(self, planes: Tensor) -> dict[str, Tensor]:
        """From [batch, channels, height, width] to the logits of the policy, the value and each extra head."""
        planes, tokens = planes.double(), None
        if self._kind == "mlp":
            hidden = planes.permute(0, 2, 3, 1).flatten(1)
            for layer in range(self._settings["layers"]):
                hidden = self._dense(f"layers.{layer}", hidden).relu()
        else:
            tokens = self._tower(planes) if self._kind == "resnet" else self._encoder(planes)
            activate = torch.relu if self._kind == "resnet" else mish
            hidden = activate(self._dense("hidden", activate(self._dense("cell_features", tokens)).flatten(1)))

        def head(name: str, meaning: str) -> Tensor:
            if tokens is not None and meaning in ("policy", "policyValue", "softPolicy", "reply"):
                if self._game == "chess" and self._settings.get("attentionPolicy"):
                    return self._attention_policy(name, tokens)
                return self._local_policy(name, hidden, torch.unflatten(tokens, 1, planes.shape[2:]))
            if tokens is not None and meaning == "ownership":
                return self._dense(f"{name}.cells", tokens).flatten(1)
            return self._dense(f"{name}.board", hidden)

        extra = {name: head(f"heads.{name}", name) for name in self._heads}
        return {"policy": head("policy", "policy"), "value": self._dense("value", hidden), **extra}

    def _take(self, name: str) -> Tensor:
        self.unused.discard(name)
        return self._tensors[name].double()

    def _dense(self, name: str, x: Tensor, bias: bool = True) -> Tensor:
        return functional.linear(x, self._take(f"{name}.weight"), self._take(f"{name}.bias") if bias else None)

    def _convolve(self, name: str, x: Tensor) -> Tensor:
        weight, bias = self._take(f"{name}.weight"), self._take(f"{name}.bias")
        if self._settings["normalization"] == "none":
            return functional.conv2d(x, weight, bias, padding=1)
        mean, variance, scale = (self._take(f"{name}.{part}") for part in ("running_mean", "running_var", "scale"))
        return functional.batch_norm(functional.conv2d(x, weight, padding=1), mean, variance, scale, bias)

    def _tower(self, planes: Tensor) -> Tensor:
        x, every = self._convolve("stem", planes).relu(), self._settings["poolingEvery"]
        for block in range(self._settings["blocks"]):
            y = self._convolve(f"blocks.{block}.conv1", x)
            if every and block % every == every - 1:
                pooled = torch.cat([y.relu().mean((2, 3)), y.relu().amax((2, 3))], 1)
                y = y + self._dense(f"blocks.{block}.pool", pooled)[:, :, None, None]
            x = (x + self._convolve(f"blocks.{block}.conv2", y.relu())).relu()
        return x.flatten(2).transpose(1, 2)

    def _norm(self, name: str, x: Tensor, full: bool = False) -> Tensor:
        if full or self._settings["normCentering"]:
            x = functional.layer_norm(x, x.shape[-1:], eps=1e-3)
        else:
            x = x / (x.square().mean(-1, keepdim=True) + 1e-5).sqrt()
        x = x * self._take(f"{name}.scale")
        return x + self._take(f"{name}.bias") if full or self._settings["normBiases"] else x

    def _add_and_norm(self, name: str, x: Tensor, branch: Tensor) -> Tensor:
        return self._norm(f"{name}.norm", x + (2 * self._settings["layers"]) ** -0.25 * branch)

    def _feed_forward(self, name: str, x: Tensor) -> Tensor:
        bias = self._settings["denseBiases"]
        up = self._dense(f"{name}.up", x, bias)
        up = up.relu().square() if self._settings["activation"] == "squaredRelu" else mish(up)
        return self._add_and_norm(name, x, self._dense(f"{name}.down", up, bias))

    def _embed(self, x: Tensor) -> Tensor:
        is_bt3 = self._settings["boardEmbedding"] > 0
        if is_bt3:
            board = self._dense("embedding.board", x[:, :, :12].flatten(1))
            x = torch.cat([x, board.view(len(x), x.shape[1], -1)], 2)
        x = mish(self._dense("embedding.tokens", x))
        if is_bt3:
            x = self._norm("embedding.norm", x)
        if self._settings["inputGating"]:
            x = x * self._take("embedding.gate") + self._take("embedding.shift")
        return self._feed_forward("embedding.feed_forward", x) if is_bt3 else x

    def _smolgen(self, name: str, x: Tensor) -> Tensor:
        y = self._dense(f"{name}.compress", x, bias=False).flatten(1)
        for part in ("hidden", "generate"):
            y = self._norm(f"{name}.{part}_norm", functional.silu(self._dense(f"{name}.{part}", y)), full=True)
        batch, cells, heads = len(x), x.shape[1], self._settings["heads"]
        return self._dense("smolgen", y.view(batch, heads, -1), bias=False).view(batch, heads, cells, cells)

    def _attend(self, name: str, x: Tensor) -> Tensor:
        settings = self._settings
        query, key, value = (
            self._dense(f"{name}.{part}", x, settings["qkvBiases"]).view(*x.shape[:2], settings["heads"], -1)
            for part in ("query", "key", "value")
        )
        logits = torch.einsum("bqhd,bkhd->bhqk", query, key) / math.sqrt(settings["width"] / settings["heads"])
        if "smolgen" in settings:
            logits = logits + self._smolgen(f"{name}.smolgen", x)
        if settings["logitGating"] != "none":
            logits = logits + self._take(f"{name}.logit_shift")
        weights = logits.softmax(-1)
        if settings["logitGating"] == "addAndMultiply":
            weights = weights * self._take(f"{name}.weight_gate")
        joined = torch.einsum("bhqk,bkhd->bqhd", weights, value).flatten(2)
        return self._dense(f"{name}.output", joined, settings["denseBiases"])

    def _encoder(self, planes: Tensor) -> Tensor:
        x = self._embed(planes.flatten(2).transpose(1, 2))
        for name in (f"layers.{layer}" for layer in range(self._settings["layers"])):
            x = self._feed_forward(f"{name}.feed_forward", self._add_and_norm(name, x, self._attend(name, x)))
        return x

    def _attention_policy(self, name: str, tokens: Tensor) -> Tensor:
        tokens = mish(self._dense("route_tokens", tokens))
        query, key = self._dense(f"{name}.query", tokens), self._dense(f"{name}.key", tokens)
        pairs = query @ key.transpose(1, 2) / math.sqrt(tokens.shape[2])
        offsets = self._dense(f"{name}.choices", key, bias=False)
        logits = pairs[:, [move.from_square for move in CHESS_MOVES], [move.to_square for move in CHESS_MOVES]]
        for index, move in enumerate(CHESS_MOVES):
            if move.promotion:
                there = offsets[:, move.to_square]
                logits[:, index] += there[:, PROMOTIONS.index(move.promotion)] + there[:, 3]
        return logits

    def _local_policy(self, name: str, hidden: Tensor, grid: Tensor) -> Tensor:
        """A logit for each move from the whole board, plus one from its own cell or the cells of its column."""
        logits, local = self._dense(f"{name}.board", hidden), self._dense(f"{name}.cells", grid)
        if self._game == "chess":
            kinds: dict[object, int] = {}
            numbers = [kinds.setdefault((step(move), move.promotion), len(kinds)) for move in CHESS_MOVES]
            return logits + local.flatten(1, 2)[:, [move.from_square for move in CHESS_MOVES], numbers]
        local = (local.sum(1) if self._game in GAMES_OF_COLUMNS else local).flatten(1)
        logits[:, : local.shape[1]] += local
        return logits


def mish(x: Tensor) -> Tensor:
    return x * x.exp().log1p().tanh()
