"""Our rules, files and protocols against other people's programs. Needs no cluster.

KUMITE_POSITIONS sets how many positions of each game are compared.
"""

import json
import os
import random

import chess
import chess.engine
import chess.pgn
import pyspiel
import pytest
from open_spiel.python.bots.gtp import GTPBot
from sgfmill import boards, sgf

from harness.kube import ROOT, output
from harness.store import KUMITE

POSITIONS = int(os.environ.get("KUMITE_POSITIONS", "4000"))


def compare(game, play_one):
    """play_one yields the moves so far, the legal moves and the result, for each position of a random game."""
    chance, expected = random.Random(1), []
    while len(expected) < POSITIONS:
        expected.extend((" ".join(moves), sorted(legal), result) for moves, legal, result in play_one(chance))
    answers = output(KUMITE, "analyze", "random", "--game", game, text="".join(f"{line}\n" for line, _, _ in expected))
    for (line, legal, result), answer in zip(expected, map(json.loads, answers.splitlines()), strict=True):
        assert (sorted(answer["legal"]), answer["result"]) == (legal, result), line
    ends = [result for _, _, result in expected if result]
    assert {"first", "second"} <= set(ends) or game == "chess"
    print(f"\n{game}: {len(expected)} positions and {len(ends)} results agree")


def by_lead(lead):
    return "first" if lead > 0 else "second" if lead < 0 else "draw"


def from_open_spiel(description, name, differs=lambda state: False):
    game = pyspiel.load_game(description)

    def play_one(chance):
        state, moves = game.new_initial_state(), []
        while not state.is_terminal():
            legal = {name(state, action): action for action in state.legal_actions()}
            yield moves, legal, None
            moves.append(chance.choice(list(legal)))
            state.apply_action(legal[moves[-1]])
        if not differs(state):
            yield moves, [], by_lead(state.returns()[0])

    return play_one


def column(_, action):
    return str(action + 1)


def vertex(state, action):
    return state.action_to_string(action).split()[1].upper().replace("PASS", "pass")


def seeds_were_swept_up(state):
    """OpenSpiel ends Oware when a position repeats, and each side takes its own seeds. We play on to the cap."""
    before = state.get_game().new_initial_state()
    seen = set()
    for action in state.history()[:-1]:
        seen.add(before.observation_string(0))
        before.apply_action(action)
    mover, scores, pits = ([int(n) for n in part.split()] for part in before.observation_string(0).split("|"))
    pit = start = 6 * mover[0] + state.history()[-1]
    seeds, pits[start] = pits[start], 0
    while seeds:
        pit = (pit + 1) % 12
        if pit != start:
            pits[pit] += 1
            seeds -= 1
    return f"{1 - mover[0]} | {' '.join(map(str, scores))} | {' '.join(map(str, pits))}" in seen


@pytest.mark.parametrize(
    ("game", "description", "name"),
    [
        ("connect4", "connect_four", column),
        ("connect4:width=9,height=7,connect=5", "connect_four(columns=9,rows=7,x_in_row=5)", column),
        ("tictactoe", "tic_tac_toe", lambda _, action: f"{'abc'[action % 3]}{action // 3 + 1}"),
        ("othello", "othello", lambda state, action: state.action_to_string(action)),
    ],
)
def test_rules_agree_with_open_spiel(game, description, name):
    compare(game, from_open_spiel(description, name))


def test_oware_agrees_with_open_spiel():
    compare("oware:maxMoves=2000", from_open_spiel("oware", column, seeds_were_swept_up))


@pytest.mark.parametrize("size", [7, 19])
def test_go_agrees_with_open_spiel(size):
    # OpenSpiel allows a move that repeats a position, and calls the game a draw. With this komi no other game is one.
    description = f"go(board_size={size},komi=0.5,max_game_length={3 * size * size})"
    play_one = from_open_spiel(description, vertex, lambda state: state.returns()[0] == 0)
    compare(f"go:size={size},komi=0.5,ko=simple,maxMoves={3 * size * size}", play_one)


def test_superko_agrees_with_sgfmills_board():
    repeats = 0

    def play_one(chance):
        nonlocal repeats
        board, moves, seen = boards.Board(5), [], []
        while len(moves) < 150 and moves[-2:] != ["pass", "pass"]:
            seen.append(board.list_occupied_points())
            legal = {"pass": board}
            for row, at in (point for point in board.board_points if board.get(*point) is None):
                after = board.copy()
                after.play(row, at, "bw"[len(moves) % 2])
                if after.get(row, at) and after.list_occupied_points() not in seen:
                    legal[f"{'ABCDE'[at]}{row + 1}"] = after
                elif after.get(row, at):
                    repeats += after.list_occupied_points() != seen[-2]
            yield moves, legal, None
            moves.append(chance.choice(list(legal)))
            board = legal[moves[-1]]
        yield moves, [], by_lead(board.area_score() - 1)

    compare("go:size=5,komi=1,maxMoves=150", play_one)
    assert repeats > 0, "no move was forbidden by superko alone"


def test_chess_agrees_with_python_chess():
    def play_one(chance):
        board, moves, fickle = chess.Board(), [], chance.random() < 0.3
        while not (board.is_game_over() or board.is_repetition(3) or board.is_fifty_moves()):
            legal = [move.uci() for move in board.legal_moves]
            yield moves, legal, None
            # Taking moves back is what brings repetitions about.
            back = moves[-2][2:4] + moves[-2][:2] if len(moves) > 1 else None
            moves.append(back if fickle and back in legal and chance.random() < 0.4 else chance.choice(legal))
            board.push_uci(moves[-1])
        yield moves, [], by_lead(board.is_checkmate() * (-1 if board.turn == chess.WHITE else 1))

    compare("chess", play_one)


def test_saved_games_open_in_other_programs(tmp_path):
    output(KUMITE, "match", "greedy", "random", "--game", "chess", "--games", 20, "--save", tmp_path / "games.pgn")
    with (tmp_path / "games.pgn").open() as file:
        games = list(iter(lambda: chess.pgn.read_game(file), None))
    assert len(games) == 20 and not any(game.errors for game in games)
    assert all(game.headers["Result"] == game.end().board().result(claim_draw=True) for game in games)
    assert [game.headers["White"] for game in games[:2]] == ["greedy", "random"]

    output(KUMITE, "match", "greedy", "random", "--game", "go:size=9", "--games", 1, "--save", tmp_path / "game.sgf")
    game, board = sgf.Sgf_game.from_bytes((tmp_path / "game.sgf").read_bytes()), boards.Board(9)
    for colour, point in (node.get_move() for node in game.get_main_sequence()[1:]):
        if point:
            board.play(*point, colour)
    lead = board.area_score() - game.get_komi()
    assert game.get_root().get("RE") == f"{'B' if lead > 0 else 'W'}+{abs(lead)}"


def untrained(tmp_path, example):
    output(KUMITE, "run", ROOT / "examples" / f"{example}.yaml", "--store", tmp_path, "--iterations", 0)
    return str(tmp_path / example)


def test_uci_works_under_python_chess(tmp_path):
    stockfish = output(ROOT / "scripts" / "engine", "stockfish").strip()
    with (
        chess.engine.SimpleEngine.popen_uci([str(KUMITE), "uci", untrained(tmp_path, "chess")], timeout=60) as ours,
        chess.engine.SimpleEngine.popen_uci(stockfish, timeout=60) as theirs,
    ):
        board = chess.Board("r3k2r/pppq1ppp/8/8/8/8/PPPQ1PPP/R3K2R w KQkq - 0 1")
        with ours.analysis(board) as analysis:
            info = next(iter(analysis))
        assert info["nodes"] > 0 and info["pv"][0] in board.legal_moves and info["score"].relative.score() is not None
        while not board.is_game_over(claim_draw=True):
            engine = ours if board.turn == chess.WHITE else theirs
            board.push(engine.play(board, chess.engine.Limit(white_clock=2, black_clock=1)).move)
        assert board.result(claim_draw=True) in ("0-1", "1/2-1/2")


def test_gtp_works_under_open_spiels_controller(tmp_path):
    game = pyspiel.load_game("go(board_size=7,komi=9.0)")
    gnugo = output(ROOT / "scripts" / "engine", "gnugo").strip()
    ours = GTPBot(game, [str(KUMITE), "gtp", untrained(tmp_path, "go7")])
    theirs = GTPBot(
        game,
        [
            gnugo,
            "--mode",
            "gtp",
            "--level",
            "1",
            "--seed",
            "1",
            "--chinese-rules",
            "--capture-all-dead",
            "--never-resign",
        ],
    )
    ours.gtp_cmd("time_settings", 2, 0, 0)
    for bot in (ours, theirs):
        bot.gtp_cmd("komi", 9)
    # The bot's own step() does not understand OpenSpiel's names for Go moves, so it only carries the commands.
    state = game.new_initial_state()
    while not state.is_terminal():
        colour, mover, other = ("b", ours, theirs) if state.current_player() == 0 else ("w", theirs, ours)
        if mover is ours:
            ours.gtp_cmd("time_left", colour, 2, 0)
            ours.gtp_cmd("genmove", colour)
            ours.gtp_cmd("undo")
        chosen = mover.gtp_cmd("genmove", colour)
        other.gtp_cmd("play", colour, chosen)
        state.apply_action({vertex(state, action).lower(): action for action in state.legal_actions()}[chosen])
    assert ours.gtp_cmd("final_score")[0] == "0bw"[int(state.returns()[0])]
