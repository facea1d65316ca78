"""`kumite import` against python-chess and sgfmill, on random games that those write. Needs no cluster."""

import gzip
import io
import json
import random
import tarfile
from collections import Counter

import chess
import chess.pgn
import pytest
from sgfmill import boards, common, sgf, sgf_grammar, sgf_moves

from harness.kube import attempt, output
from harness.store import KUMITE

COMMENTS = ["1-0 (perhaps", "e4; Nf3 ) * [%clk 0:03:00]", 'two\nlines, "é" \\ ]', "(;B[aa])"]
FENS = [
    "r3k2r/1P4P1/8/2pP4/8/8/1p4p1/R3K2R w KQkq c6 0 30",
    "4k3/p1p1p1p1/8/1P1P1P1P/p1p1p1p1/8/1P1P1P1P/4K3 b - - 3 12",
    "1n2k1n1/8/1n4n1/8/8/1N4N1/8/1N2K1N1 w - - 0 1",
]


def import_into(dataset, *files):
    return json.loads(output(KUMITE, "import", *files, "--to", dataset, "--json"))


def stored(dataset):
    """The sums of the counts in the shards' headers."""
    counts = Counter()
    for shard in (path.read_bytes() for path in (dataset / "shards").iterdir()):
        header = json.loads(shard[12 : 12 + int.from_bytes(shard[8:12], "little")])["content"]
        counts.update({name: header[name] for name in ("games", "plies", "firstWins", "secondWins")})
    return counts


def tally(games):
    """The same counts, from each game's plies and result."""
    results = Counter(result for _, result in games)
    plies = sum(plies for plies, _ in games)
    return Counter(games=len(games), plies=plies, firstWins=results["1-0"], secondWins=results["0-1"])


def grow_chess(chance, node, board, plies, depth=0):
    for _ in range(plies):
        if not (legal := list(board.legal_moves)):
            return
        rare = [move for move in legal if move.promotion or board.is_en_passant(move) or board.is_castling(move)]
        move = chance.choice(rare if rare and chance.random() < 0.6 else legal)
        parent, node = node, node.add_variation(move)
        node.comment = chance.choice(COMMENTS) if chance.random() < 0.05 else ""
        node.nags = {chance.randrange(1, 140)} if chance.random() < 0.05 else set()
        if depth < 3 and chance.random() < 0.04:
            grow_chess(chance, parent, board.copy(stack=False), 6, depth + 1)
        board.push(move)


@pytest.fixture(scope="module")
def pgn():
    """Each game's text."""
    chance, texts = random.Random(1), []
    for number in range(60):
        board = chess.Board(FENS[number // 2 % len(FENS)] if number % 2 else chess.STARTING_FEN)
        game = chess.pgn.Game.from_board(board)
        grow_chess(chance, game, board, chance.randrange(1, 100))
        ended = board.is_checkmate() or board.is_stalemate()
        game.headers["Result"] = board.result() if ended else chance.choice(["1-0", "0-1", "1/2-1/2", "*"])
        text = game.accept(chess.pgn.StringExporter(columns=chance.choice([None, 80])))
        if game.headers["Result"] == "*" and chance.random() < 0.5:
            text = text.replace('[Result "*"]\n', "").removesuffix("*")
        texts.append(f"{text}\n\n")
    return texts


def read_pgn(texts):
    file = io.StringIO("".join(texts))
    games = list(iter(lambda: chess.pgn.read_game(file), None))
    assert len(games) == len(texts) and not any(game.errors for game in games)
    return games


def tally_pgn(texts):
    return tally([(len(list(game.mainline_moves())), game.headers["Result"]) for game in read_pgn(texts)])


def test_pgn_agrees_with_python_chess(pgn, tmp_path):
    (tmp_path / "games.pgn").write_text("".join(pgn))
    expected, dataset = tally_pgn(pgn), tmp_path / "dataset"
    added = import_into(dataset, tmp_path / "games.pgn")
    assert added == {"games": 60, "samples": expected["plies"], "skipped": 0, "known": 0}
    assert stored(dataset) == expected

    # Shards are named by their content, so games that are known were read move for move alike.
    bare, seen = [], Counter()
    for game in read_pgn(pgn):
        board, moves = game.board(), list(game.mainline_moves())
        bare += [f'[{name} "{value}"]' for name, value in game.headers.items()]
        bare += [*map(str, moves), game.headers["Result"]]
        for move in moves:
            seen.update([move.promotion, board.is_en_passant(move) and "ep", board.is_castling(move) and "castling"])
            board.push(move)
    assert all(seen[kind] for kind in ("ep", "castling", chess.QUEEN, chess.ROOK, chess.BISHOP, chess.KNIGHT))
    (tmp_path / "bare.pgn").write_text("\n".join(bare))
    assert import_into(dataset, tmp_path / "bare.pgn") == {"games": 0, "samples": 0, "skipped": 0, "known": 60}


def test_the_same_games_in_another_form_add_nothing(pgn, tmp_path):
    text, folder = "".join(pgn), tmp_path / "files"
    forms = {
        "latin1.pgn": text.encode("latin-1"),
        "utf16.pgn": text.replace("\n", "\r\n").encode("utf-16"),
        "cr.pgn": text.replace("\n", "\r").encode("utf-8-sig"),
        "nameless": gzip.compress(text.encode()),
    }
    folder.mkdir()
    for name, content in forms.items():
        (folder / name).write_bytes(content)
    with tarfile.open(tmp_path / "all.tar.gz", "w:gz") as archive:
        archive.add(folder / "nameless", "games.pgn.gz")
    output(KUMITE, "import", "-", "--to", tmp_path / "dataset", text=text)
    again = import_into(tmp_path / "dataset", folder, tmp_path / "all.tar.gz")
    assert again == {"games": 0, "samples": 0, "skipped": 0, "known": 5 * 60}


def test_bad_games_are_named_and_the_rest_kept(pgn, tmp_path):
    illegal, variant, cut = (
        '[Event "?"]\n\n1. e4 Ke7 *\n\n',
        '[Variant "Atomic"]\n\n1. e4 *\n\n',
        '[Result "1-0"]\n\n1. e4',
    )
    (tmp_path / "games.pgn").write_text("".join([illegal, *pgn[:5], variant, *pgn[5:10], cut]))
    done = attempt(KUMITE, "import", tmp_path / "games.pgn", "--to", tmp_path / "dataset", "--json")
    assert (done.returncode, json.loads(done.stdout)["skipped"]) == (0, 3)
    reasons = [("game 1 at line 3", "Ke7"), ("game 7 ", "Atomic"), ("game 13 ", "ends within")]
    for line, (place, reason) in zip(done.stderr.splitlines(), reasons, strict=True):
        assert f"games.pgn, {place}" in line and reason in line
    assert stored(tmp_path / "dataset") == tally_pgn(pgn[:10])


def grow_go(chance, node, board, colour, plies, depth=0):
    seen, passed = [board.list_occupied_points()], False
    for _ in range(plies):
        point, after = chance.choice(board.board_points), board.copy()
        if board.get(*point) is None:
            after.play(*point, colour)
        if after.get(*point) != colour or after.list_occupied_points() in seen:
            if passed or chance.random() < 0.8:
                continue
            point, after = None, board
        parent, node = node, node.new_child()
        node.set_move(colour, point)
        if point is None and chance.random() < 0.5:
            node.set_raw(colour.upper(), b"")
        if chance.random() < 0.05:
            node.set("C", chance.choice(COMMENTS))
        if depth < 3 and chance.random() < 0.04:
            grow_go(chance, parent, board, colour, 6, depth + 1)
        board, colour, passed = after, common.opponent_of(colour), point is None
        seen.append(board.list_occupied_points())


def random_sgf(chance, size):
    game, board = sgf.Sgf_game(size), boards.Board(size)
    root, handicap = game.get_root(), chance.sample(board.board_points, chance.choice([0, 0, 2, 3]))
    root.set("KM", 7.5)
    if result := chance.choice(["B+R", "B+0.5", "W+T", "W+12.5", "0", "Void", None]):
        root.set("RE", result)
    if handicap:
        root.set("HA", len(handicap))
        root.set_setup_stones(handicap, [])
        board.apply_setup(handicap, [], [])
    grow_go(chance, root, board, "w" if handicap else "b", chance.randrange(5, 150))
    return game.serialise()


@pytest.mark.parametrize("size", [9, 19])
def test_sgf_agrees_with_sgfmill(size, tmp_path):
    chance, dataset = random.Random(size), tmp_path / "dataset"
    text = b"".join(random_sgf(chance, size) for _ in range(25))
    (tmp_path / "games.sgf").write_bytes(text + random_sgf(chance, 13))
    games, bare, passes = [], b"", 0
    for game in map(sgf.Sgf_game.from_coarse_game_tree, sgf_grammar.parse_sgf_collection(text)):
        (board, moves), winner = sgf_moves.get_setup_and_moves(game), game.get_winner()
        games.append((len(moves), {"b": "1-0", "w": "0-1"}.get(winner)))
        passes += sum(point is None for _, point in moves)
        line = sgf.Sgf_game(size)
        sgf_moves.set_initial_position(line, board)
        if game.get_root().has_property("RE"):
            line.get_root().set("RE", game.get_root().get("RE"))
        for move in moves:
            line.extend_main_sequence().set_move(*move)
        bare += line.serialise()
    assert passes and b"AB[" in text and b"(;W[" in text

    added = import_into(dataset, tmp_path / "games.sgf")
    assert added == {"games": 25, "samples": tally(games)["plies"], "skipped": 1, "known": 0}
    assert stored(dataset) == tally(games)
    (tmp_path / "bare.sgf").write_bytes(bare)
    assert import_into(dataset, tmp_path / "bare.sgf") == {"games": 0, "samples": 0, "skipped": 0, "known": 25}
