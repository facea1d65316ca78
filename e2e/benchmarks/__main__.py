"""Strength and speed, on an idle machine. Each result is a line of JSON. docs/performance.md has the commands."""

import argparse
import json

from benchmarks.speed import Speed
from benchmarks.strength import CHANGES, RIVALLED, Strength

PARTS = dict.fromkeys(["connect4", "bare", "curve", "methods", "rivals", "go", "recipes"], Strength) | dict.fromkeys(
    ["peer", "speed", "memory", "importing", "networks", "page"], Speed
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="+", choices=PARTS)
parser.add_argument("--time", default="10m", help="for each run")
parser.add_argument("--seeds", type=int, default=3)
parser.add_argument("--first-seed", type=int, default=1, help="to spread long runs over several sittings")
parser.add_argument("--store", default="runs/benchmark")
parser.add_argument("--solved", help="for connect4: a table with the columns moves and outcomes (W, D, L or -)")
parser.add_argument("--changes", nargs="+", choices=CHANGES, help="for methods and rivals")
parser.add_argument("--games", nargs="+", choices=RIVALLED, default=list(RIVALLED), help="for rivals")
parser.add_argument("--window", type=int, help="for memory: the most samples, so that the window is soon full")
parser.add_argument("--dataset", help="for networks")
parser.add_argument("--steps", type=int, default=1000, help="for networks")
options = parser.parse_args()
for part in options.parts:
    for result in getattr(PARTS[part](options), part)():
        print(json.dumps(result), flush=True)
