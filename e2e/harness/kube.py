"""kubectl and helm, on the cluster that KUBECONFIG names."""

import json
import os
import subprocess
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).parents[2]
Tree = dict[str, Any]
T = TypeVar("T")


def attempt(*command: object, text: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run([str(word) for word in command], input=text, capture_output=True, text=True, check=False)


def output(*command: object, text: str = "") -> str:
    done = attempt(*command, text=text)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return done.stdout


def kubectl(words: str, *more: object, text: str = "") -> str:
    return output("kubectl", *words.split(), *more, text=text)


def get(words: str) -> Tree:
    found: Tree = json.loads(kubectl(f"get {words} -o json"))
    return found


def items(words: str) -> list[Tree]:
    found: list[Tree] = get(words)["items"]
    return found


def apply(*objects: Tree) -> None:
    kubectl("apply -f -", text=json.dumps({"apiVersion": "v1", "kind": "List", "items": objects}))


def thing(api_version: str, kind: str, name: str, namespace: str | None = None, **fields: Any) -> Tree:
    return {"apiVersion": api_version, "kind": kind, "metadata": {"name": name, "namespace": namespace}, **fields}


def create_namespace(name: str) -> None:
    """Every namespace of the tests enforces the restricted Pod Security level."""
    namespace = thing("v1", "Namespace", name)
    namespace["metadata"]["labels"] = {"pod-security.kubernetes.io/enforce": "restricted"}
    apply(namespace)


def wait_for(what: str, check: Callable[[], T | None], seconds: float = 240) -> T:
    """Returns the first true result of check. The limit is for a test that is broken, not for one that is slow."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.5)
    return result


def merged(base: Tree, patch: Tree) -> Tree:
    both = {key for key in patch if isinstance(base.get(key), dict) and isinstance(patch[key], dict)}
    return base | patch | {key: merged(base[key], patch[key]) for key in both}


def set_gpus(count: int) -> None:
    """Gives the first node an extended resource that stands in for GPUs."""
    node = items("nodes")[0]["metadata"]["name"]
    amounts = {"nvidia.com/gpu": str(count)}
    kubectl(f"patch node {node} --subresource status -p", json.dumps({"status": {"capacity": amounts}}))
    wait_for("the GPUs are there", lambda: amounts.items() <= get(f"node {node}")["status"]["allocatable"].items())


def operator_requests() -> list[Tree]:
    """The operator's requests, from the audit log that the throwaway cluster keeps."""
    lines = Path(os.environ["KUMITE_E2E_AUDIT_LOG"]).read_text().split("\n")[:-1]
    return [entry for entry in map(json.loads, lines) if entry["user"]["username"].endswith(":kumite-operator")]


def operator_writes() -> list[Tree]:
    """Without the renewals of the leader's lease."""
    writes = (entry for entry in operator_requests() if entry["verb"] not in ("get", "list", "watch"))
    return [entry for entry in writes if entry["objectRef"]["resource"] != "leases"]


def seconds(timestamp: str) -> float:
    return datetime.fromisoformat(timestamp).timestamp()
