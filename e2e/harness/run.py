"""One TrainingRun."""

import json
from dataclasses import dataclass

from .kube import Tree, apply, get, items, kubectl, merged, thing, wait_for

# Tic-tac-toe, shrunken until starting pods is most of the work. One thread a pod leaves the cluster some room.
TINY: Tree = {
    "game": {"name": "tictactoe"},
    "network": {"resnet": {"blocks": 1, "channels": 8}},
    "pod": {"resources": {"requests": {"cpu": "10m"}, "limits": {"cpu": 1}}},
    "selfPlay": {"concurrentGames": 8, "shardSamples": 50, "cacheEntries": 1024, "search": {"simulations": 8}},
    "iteration": {"samples": 150},
    "training": {"batchSize": 32, "steps": {"reuse": 1}},
    "arena": {"games": 4, "openingMoves": 1},
}


@dataclass
class Run:
    namespace: str
    name: str = "run"

    @property
    def prefix(self) -> str:
        return f"{self.namespace}/{self.name}"

    @property
    def reference(self) -> str:
        return f"trainingrun {self.name} -n {self.namespace}"

    def manifest(self, spec: Tree) -> Tree:
        return thing("kumite.dev/v1alpha1", "TrainingRun", self.name, self.namespace, spec=merged(TINY, spec))

    def apply(self, spec: Tree) -> "Run":
        apply(self.manifest(spec))
        return self

    def edit(self, spec: Tree) -> None:
        kubectl(f"patch {self.reference} --type merge -p", json.dumps({"spec": spec}))

    def delete(self) -> None:
        kubectl(f"delete {self.reference}")

    def status(self) -> Tree:
        """Empty until the operator has seen the newest spec."""
        run = get(self.reference)
        status: Tree = run.get("status", {})
        return status if status.get("observedGeneration") == run["metadata"]["generation"] else {}

    def wait(self, kind: str, status: str = "True", reason: str | None = None) -> str:
        """Waits for a condition, and returns its message."""
        wanted = {"type": kind, "status": status} | ({"reason": reason} if reason else {})

        def find() -> Tree | None:
            now = self.status()
            assert kind == "Failed" or now.get("phase") != "Failed", now["conditions"]
            return next((found for found in now.get("conditions", []) if wanted.items() <= found.items()), None)

        return str(wait_for(f"{self.prefix} is {wanted}", find)["message"])

    def wait_for_iteration(self, iteration: int) -> None:
        wait_for(
            f"{self.prefix} finishes iteration {iteration}", lambda: self.status().get("iteration", -1) >= iteration
        )

    def children(self, kind: str, role: str | None = None) -> list[Tree]:
        selector = f"kumite.dev/run={self.name}" + (f",kumite.dev/role={role}" if role else "")
        return items(f"{kind} -n {self.namespace} -l {selector}")

    def running(self, role: str) -> list[Tree]:
        pods = [pod for pod in self.children("pods", role) if "deletionTimestamp" not in pod["metadata"]]
        return [pod for pod in pods if pod["status"]["phase"] == "Running"]

    def wait_until_empty(self) -> None:
        wait_for(f"{self.prefix} holds nothing", lambda: not self.children("pods,jobs,deployments"))

    def events(self, reason: str) -> list[str]:
        selector = f"involvedObject.name={self.name},involvedObject.kind=TrainingRun,reason={reason}"
        events = items(f"events -n {self.namespace} --field-selector {selector}")
        return [event["message"] for event in sorted(events, key=lambda event: event["eventTime"])]
