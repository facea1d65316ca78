"""The dashboard's page in Chromium, served by the real binary from real runs. Needs no cluster.

Every visit also checks that the page logs no error and asks nothing of another origin.
"""

import json
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from harness.browser import chromium, dashboard, visit
from harness.kube import ROOT, output
from harness.store import KUMITE

HEX = ROOT / "examples" / "hex" / "target" / "release" / "kumite-hex"


def train(store, name, iterations, game="tictactoe", binary=KUMITE):
    spec = {
        "game": {"name": game},
        "network": {"resnet": {"blocks": 1, "channels": 8}},
        "selfPlay": {"concurrentGames": 8, "shardSamples": 50, "cacheEntries": 1024, "search": {"simulations": 8}},
        "iteration": {"samples": 150},
        "training": {"batchSize": 32},
        "arena": {"games": 4, "openingMoves": 1},
    }
    manifest = {"apiVersion": "kumite.dev/v1alpha1", "kind": "TrainingRun", "metadata": {"name": name}, "spec": spec}
    output(binary, "run", "-", "--store", store, "--iterations", iterations, text=json.dumps(manifest))
    return store / name


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return train(tmp_path_factory.mktemp("runs"), "trained", 3)


@pytest.fixture(scope="module")
def show():
    with chromium() as browser:

        @contextmanager
        def show(*runs, binary=KUMITE):
            with dashboard(binary, *runs) as address, visit(browser, address) as page:
                yield page

        yield show


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def figure(page, name):
    return page.locator(f"[data-figure={name}] dd").first


def lines(page, chart):
    return page.locator(f"[data-chart={chart}] .series")


def hover_at_the_end(page, chart):
    plot = page.locator(f"[data-chart={chart}] .plot")
    plot.hover(position={"x": plot.bounding_box()["width"] - 5, "y": 60})
    return plot.locator(".tip")


def await_turn(page):
    expect(page.locator("#play")).to_have_attribute("aria-busy", "false")
    expect(page.locator("#play-trouble")).to_be_hidden()


def start_playing(page):
    press(page, "Play")
    await_turn(page)
    page.get_by_label("Simulations").select_option("50")


def test_charts_are_drawn_from_a_run_and_follow_it(show, trained, tmp_path):
    run = shutil.copytree(trained, tmp_path / "trained")
    with show(run) as page:
        expect(figure(page, "iteration")).to_have_text("3")
        for chart in ("elo", "arena", "policy-loss", "value-loss", "policy-accuracy", "length", "wins", "window"):
            expect(lines(page, chart).first.locator(".line")).to_have_attribute("d", re.compile(r"^M[\d. ]+L[\d. L]+$"))
        expect(lines(page, "elo").locator(".band")).to_have_count(1)
        expect(lines(page, "arena").locator(".promoted").first).to_be_visible()
        expect(page.locator("#findings")).not_to_be_empty()
        expect(hover_at_the_end(page, "policy-loss")).to_contain_text("Iteration 3")

        train(tmp_path, "trained", 5)
        expect(figure(page, "iteration")).to_have_text("5")
        expect(lines(page, "policy-loss").first.locator(".dot")).to_have_count(5)
        status = json.loads(output(KUMITE, "status", run, "--json"))
        assert int(figure(page, "elo").inner_text().replace(",", "")) == pytest.approx(status["elo"], abs=1)

        press(page, "Time")
        expect(page.locator("[data-chart=elo] .tick").last).to_have_text(re.compile(r"\d[sm]$"))


def test_two_runs_are_compared(show, trained, tmp_path):
    with show(trained, train(tmp_path, "other", 1)) as page:
        expect(lines(page, "elo")).to_have_count(2)
        expect(page.locator("[data-chart=elo] .legend span")).to_have_text(["trained", "other"])
        page.get_by_label("Compare other").uncheck()
        expect(lines(page, "elo")).to_have_count(1)
        press(page, "other")
        expect(figure(page, "iteration")).to_have_text("1")
        expect(lines(page, "elo")).to_have_count(2)


def test_a_game_is_stepped_through_with_its_policy(show, trained):
    with show(trained) as page:
        press(page, "Games")
        expect(page.locator("#count")).to_have_text(re.compile(r"^0 of \d moves$"))
        plies, signs = int(page.locator("#ply").get_attribute("max")), page.locator("#games .sign")
        searched = 0
        for ply in range(plies):
            expect(signs).to_have_count(ply)
            on_the_board = page.locator("#games .policy .played").count()
            assert on_the_board == page.locator("#games .share.played").count()
            searched += on_the_board
            page.keyboard.press("ArrowRight")
        assert searched > 0
        expect(page.locator("#caption")).to_have_text(page.locator("#game-list [aria-current=true] b").inner_text())

        press(page, "Back")
        expect(signs).to_have_count(plies - 1)
        page.locator("#ply").fill("2")
        expect(signs).to_have_count(2)
        page.locator("#game-list button").nth(1).click()
        expect(signs).to_have_count(0)


def test_a_whole_game_is_played_by_clicking(show, trained):
    with show(trained) as page:
        start_playing(page)
        page.get_by_label("Iteration", exact=True).fill("2")
        signs, cells = page.locator("#play svg > .sign"), page.locator("#play [data-move]")
        with page.expect_request(lambda sent: sent.method == "POST" and sent.post_data_json["think"]) as asked:
            press(page, "b2")
        assert asked.value.post_data_json == {"iteration": 2, "moves": ["b2"], "think": True, "simulations": 50}
        expect(signs).to_have_count(2)
        press(page, "Undo")
        expect(cells).to_have_count(9)
        press(page, "Hint")
        expect(page.locator("#play .policy .played")).to_have_count(1)

        while cells.count():
            cells.first.click()
            await_turn(page)
        moves = page.locator("#moves li").all_inner_texts()
        expect(signs).to_have_count(len(moves))
        ending = json.loads(output(KUMITE, "analyze", "random", "--game", "tictactoe", text=" ".join(moves) + "\n"))
        told = {"first": "You win", "second": "Kumite wins", "draw": "Draw"}[ending["result"]]
        expect(page.locator("#turn")).to_have_text(told)

        page.get_by_label("You play").select_option("second")
        expect(cells).to_have_count(8)


@pytest.mark.parametrize(
    ("game", "clicks", "drawn"),
    [
        ("chess", ["e2", "e4"], ".piece.first[transform='translate(400 400)']"),
        ("connect4", ["4"], ".stone.first[cx='350'][cy='550']"),
        ("go", ["C7"], ".stone.first[cx='250'][cy='250']"),
        ("othello", ["d3"], ".stone[cx='350'][cy='250']"),
        ("oware", ["1"], "[data-pit^=second] .sown"),
        ("tictactoe", ["a1"], ".sign.first"),
        ("hex", ["a1"], ".stone.first[cx='50']"),
    ],
)
def test_a_click_makes_a_move(show, tmp_path, game, clicks, drawn):
    binary = HEX if game == "hex" else KUMITE
    with show(train(tmp_path, game, 0, game, binary), binary=binary) as page:
        start_playing(page)
        for name in clicks:
            page.locator(f"#play .board svg [aria-label='{name}']").click()
        await_turn(page)
        expect(page.locator("#moves li")).to_have_text(["".join(clicks), re.compile(".+")])
        expect(page.locator(f"#play svg > {drawn}")).to_have_count(1)
        expect(page.locator("#play .share.played")).to_have_count(1)


def test_a_name_with_html_is_shown_as_text(show, trained, tmp_path):
    name = "<img src=x onerror=alert(1)><b>&amp;"
    with show(shutil.copytree(trained, tmp_path / name), trained) as page:
        expect(page.locator("h1")).to_have_text(name)
        expect(page.locator(".chip")).to_have_text([name, "trained"])
        expect(page.locator("[data-chart=elo] .legend span")).to_have_text([name, "trained"])
        expect(hover_at_the_end(page, "elo")).to_contain_text(name)
        expect(page.locator("img")).to_have_count(0)


def test_an_empty_run_says_so_until_it_begins(show, tmp_path):
    (tmp_path / "fresh").mkdir()
    with show(tmp_path / "fresh") as page:
        expect(page.get_by_text("Nothing is stored here yet")).to_be_visible()
        expect(page.locator("#training")).to_be_hidden()
        train(tmp_path, "fresh", 0)
        expect(figure(page, "iteration")).to_have_text("0")
        expect(page.locator("#empty")).to_be_hidden()
        press(page, "Games")
        expect(page.get_by_text("No games to show")).to_be_visible()
