"""A run finishes whatever happens to it. KUMITE_E2E_FAULTS and KUMITE_E2E_SEED set the length and the order."""

import os
import random
import time
from collections import Counter

from harness import release
from harness.kube import attempt, kubectl, wait_for

FAULTS = int(os.environ.get("KUMITE_E2E_FAULTS", "7"))
SEED = int(os.environ.get("KUMITE_E2E_SEED", "1"))
# With no retries, a fault that was taken for a failure would end the run. The steps are long enough to be hit.
SPEC = {
    "jobs": {"retries": 0},
    "selfPlay": {"replicas": 2},
    "training": {"steps": {"reuse": 30}},
    "arena": {"games": 40, "search": {"simulations": 4000, "solver": False}},
}


def test_a_run_survives_a_seeded_series_of_faults(store, run):
    chance = random.Random(SEED)

    def kill(namespace, find, phases=("Pending", "Running")):
        def strike():
            victims = [pod for pod in find() if "deletionTimestamp" not in pod["metadata"]]
            victims = [pod["metadata"]["name"] for pod in victims if pod["status"]["phase"] in phases]
            command = ["kubectl", "delete", "pod", "-n", namespace, "--wait=false", *victims[:1], *manner]
            return victims and attempt(*command).returncode == 0

        manner = chance.choice([[], ["--grace-period=0", "--force"]])
        wait_for("there is a pod to kill", strike)

    def stop_store():
        release.scale("store", 0)
        time.sleep(chance.uniform(0, 5))
        release.scale("store", 1)

    def crash_store():
        kubectl(f"delete pod -n {release.NAMESPACE} -l app.kubernetes.io/component=store --grace-period=1")
        release.scale("store", 1)

    def apply_again():
        run.delete()
        time.sleep(chance.uniform(0, 2))
        run.apply(SPEC)

    faults = {
        role: lambda role=role: kill(run.namespace, lambda: run.running(role))
        for role in ["self-play", "train", "arena"]
    }
    faults |= {
        "operator": lambda: kill(release.NAMESPACE, lambda: release.pods("operator")),
        "store stopped": stop_store,
        "store killed": crash_store,
        "applied again": apply_again,
    }
    run.apply(SPEC)
    # There is only one init pod, and it may be quicker than this test.
    kill(run.namespace, lambda: run.children("pods", "init"), phases=("Pending", "Running", "Succeeded"))
    series = [name for _ in range(FAULTS) for name in chance.sample(list(faults), len(faults))][:FAULTS]
    for name in series:
        time.sleep(chance.uniform(0, 3))
        faults[name]()

    iterations = len(store.events(run.prefix, "begun")) + 2
    run.edit({"stop": {"iterations": iterations}})
    run.wait("Complete")
    run.wait_until_empty()
    iterations = max(iterations, run.status()["iteration"])
    store.audit(run.prefix, iterations)
    print(f"\n{dict(Counter(['init', *series]))}: {iterations} iterations, {len(store.shards(run.prefix))} shards")
