"""What the pods look like, how many there are, and what happens when they cannot work."""

import json
import time
from functools import partial

from harness import release
from harness.kube import apply, get, kubectl, set_gpus, thing, wait_for
from harness.run import Run

ROLES = ["init", "self-play", "train", "arena"]
GPU = {"gpus": 1, "device": "cpu"}


def test_all_of_pod_reaches_each_role_and_one_gpu_is_enough(store, run):
    set_gpus(1)
    apply(
        thing("scheduling.k8s.io/v1", "PriorityClass", "kumite-e2e", value=10),
        thing("node.k8s.io/v1", "RuntimeClass", "kumite-e2e", handler="runc"),
        thing("v1", "ServiceAccount", "identity", run.namespace),
    )
    toleration = {"key": "spot", "operator": "Exists"}
    pod = GPU | {
        "image": "localhost/kumite:e2e",
        "resources": {"limits": {"memory": "1Gi"}},
        "nodeSelector": {"kubernetes.io/os": "linux"},
        "tolerations": [toleration],
        "priorityClassName": "kumite-e2e",
        "runtimeClassName": "kumite-e2e",
        "serviceAccountName": "identity",
        "labels": {"team": "all"},
        "annotations": {"note": "<b>text</b>"},
        "env": [{"name": "GREETING", "value": "hello"}],
        "patch": {"spec": {"hostname": "patched", "containers": [{"name": "kumite", "workingDir": "/tmp"}]}},
    }
    own = {section: {"pod": {"labels": {"team": section}}} for section in ["selfPlay", "training", "arena"]}
    run.apply(own | {"pod": pod, "stop": {"iterations": 3}, "iteration": {"samples": 100}})
    seen = {}

    def look():
        seen.update({pod["metadata"]["labels"]["kumite.dev/role"]: pod for pod in run.children("pods")})
        return run.status().get("phase") == "Complete"

    wait_for("the run completes on its one GPU", look)
    store.audit(run.prefix, 3)
    assert run.events("MadeRoom") and not run.events("JobFailed")
    for role, team in zip(ROLES, ["all", "selfPlay", "training", "arena"], strict=True):
        metadata, spec = seen[role]["metadata"], seen[role]["spec"]
        [container] = spec["containers"]
        assert (metadata["labels"]["team"], metadata["annotations"]["note"]) == (team, "<b>text</b>")
        assert all(spec[key] == pod[key] for key in ["nodeSelector", "priorityClassName", "runtimeClassName"])
        assert (spec["serviceAccountName"], spec["hostname"], container["workingDir"]) == (
            "identity",
            "patched",
            "/tmp",
        )
        assert toleration in spec["tolerations"] and "nvidia.com/gpu" in [entry["key"] for entry in spec["tolerations"]]
        assert container["resources"]["limits"] == {"cpu": "1", "memory": "1Gi", "nvidia.com/gpu": "1"}
        assert pod["env"][0] in container["env"]
        assert [volume["name"] for volume in spec["volumes"]] == ["tmp"], "no API token is mounted"


def test_self_play_makes_room_under_a_quota_too(run):
    set_gpus(4)
    apply(thing("v1", "ResourceQuota", "gpus", run.namespace, spec={"hard": {"requests.nvidia.com/gpu": "2"}}))
    run.apply({"selfPlay": {"replicas": 2, "pod": GPU}, "training": {"pod": GPU}, "iteration": {"samples": 5000}})
    run.wait_for_iteration(1)
    assert run.events("MadeRoom")
    run.edit({"iteration": {"samples": 100_000_000}, "selfPlay": {"search": {"simulations": 100_000, "solver": False}}})
    wait_for("self-play has taken its GPU back", lambda: len(run.running("self-play")) == 2)


def test_autoscaling_goes_up_when_the_trainer_starves_and_down_when_it_drowns(run):
    slow = {
        "cacheEntries": 0,
        "concurrentGames": 1,
        "shardSamples": 10,
        "precision": "f32",
        "rise": {"from": 1},
        "search": {"simulations": 1500, "solver": False},
    }
    spec = {"game": {"name": "connect4"}, "iteration": {"samples": 50}}
    run.apply(spec | {"selfPlay": slow | {"autoscale": {"min": 1, "max": 2}}})
    wait_for("self-play grows", lambda: len(run.running("self-play")) == 2)
    run.edit({"selfPlay": {"search": {"simulations": 2}}})
    wait_for("self-play shrinks", lambda: len(run.running("self-play")) == 1)
    run.wait_for_iteration(run.status()["iteration"] + 2)
    assert [text.split()[2] for text in run.events("Scaled")] in (["1", "2"], ["1", "2", "1"])


def test_kubectl_scale_and_an_hpa_are_obeyed_even_while_the_store_is_out(run):
    idle = {"iteration": {"samples": 1}, "training": {"pod": {"nodeSelector": {"nowhere": "true"}}}}
    run.apply(idle)
    wait_for("self-play runs", lambda: run.running("self-play"))
    target = {"apiVersion": "kumite.dev/v1alpha1", "kind": "TrainingRun", "name": run.name}
    limits = {"scaleTargetRef": target, "minReplicas": 2, "maxReplicas": 2}
    apply(thing("autoscaling/v2", "HorizontalPodAutoscaler", "run", run.namespace, spec=limits))
    wait_for("the HPA has its way", lambda: run.status().get("replicas") == 2)
    selector = get(f"{run.reference} --subresource scale")["status"]["selector"]
    assert len(get(f"pods -n {run.namespace} -l {selector}")["items"]) == 2
    kubectl(f"delete hpa run -n {run.namespace}")

    release.scale("store", 0)
    try:
        run.wait("StorageReady", "False", "Unreachable")
        kubectl(f"scale {run.reference} --replicas 1")
        wait_for("self-play shrinks", lambda: len(run.running("self-play")) == 1)
        run.edit({"suspend": True})
        run.wait("Suspended")
        run.wait_until_empty()
    finally:
        release.scale("store", 1)
    run.wait("StorageReady")


def test_a_pod_that_cannot_start_shows_in_the_status_and_an_edit_mends_it(namespace):
    # The policy keeps the node from asking any registry.
    never_pull = {"spec": {"containers": [{"name": "kumite", "imagePullPolicy": "Never"}]}}
    cases = {
        "node": ({"nodeSelector": {"nowhere": "true"}}, "Unschedulable", "didn't match Pod's node affinity"),
        "image": ({"image": "localhost/typo:1", "patch": never_pull}, "ImageUnavailable", "localhost/typo:1"),
        "account": ({"serviceAccountName": "nobody"}, "PodRefused", '"nobody" not found'),
        "patch": ({"patch": {"spec": {"hostnme": "x"}}}, "PodRefused", "hostnme"),
    }
    runs = {name: Run(namespace, name).apply({"pod": pod}) for name, (pod, _, _) in cases.items()}
    for name, (_, reason, cause) in reversed(cases.items()):
        assert cause in runs[name].wait("PodsHealthy", "False", reason)
        assert runs[name].status()["phase"] == "Blocked"
        assert cause in wait_for("its event is sent", partial(runs[name].events, reason))[0]
    runs["image"].apply({"selfPlay": {"pod": {"device": "cuda", "image": "localhost/kumite:e2e"}}})
    assert "a GPU was asked for" in runs["image"].wait("PodsHealthy", "False", "Crashing")


def test_a_step_that_fails_or_hangs_ends_in_its_own_words_and_an_edit_retries(store, run):
    run.apply({"jobs": {"retries": 1}, "training": {"pod": {"device": "cuda", "image": "localhost/kumite:e2e"}}})
    message = run.wait("Failed", reason="TrainingFailed")
    assert "after attempt 2: a GPU was asked for" in message and len(run.events("JobFailed")) == 1
    run.wait_until_empty()

    endless = {"steps": {"reuse": 1000}, "batchSize": 2, "pod": None}
    run.edit({"jobs": {"retries": 0, "deadline": "5s"}, "training": endless})
    assert "ran past its deadline of 5s" in run.wait("Failed", reason="TrainingFailed")
    run.wait_until_empty()

    run.edit({"jobs": {"deadline": "1h"}})
    for take_away in ["evict", "delete"]:
        name = wait_for("the trainer runs", lambda: run.running("train"))[0]["metadata"]["name"]
        if take_away == "evict":
            eviction = json.dumps(thing("policy/v1", "Eviction", name, run.namespace))
            kubectl(f"create --raw /api/v1/namespaces/{run.namespace}/pods/{name}/eviction -f -", text=eviction)
        else:
            run.edit({"training": {"steps": {"reuse": 1}}, "stop": {"iterations": 1}})
            run.wait("Progressing")
            kubectl(f"delete pod {name} -n {run.namespace} --ignore-not-found")
    run.wait("Complete")
    store.audit(run.prefix, 1)


def test_nothing_is_written_while_nothing_changes(run):
    # A pod runs, so the operator makes a pass each second, and its first game never ends.
    endless = {"concurrentGames": 1, "cacheEntries": 0, "search": {"simulations": 1_000_000, "solver": False}}
    run.apply({"game": {"name": "connect4"}, "selfPlay": endless})
    wait_for("self-play runs", lambda: run.running("self-play") and run.status().get("replicas") == 1)
    run.wait("RetentionHealthy")

    def written():
        events = kubectl(f"get events -n {run.namespace} --field-selector involvedObject.kind=TrainingRun -o yaml")
        return get(run.reference), run.children("deployments")[0]["metadata"]["generation"], events

    time.sleep(2)
    before = written()
    time.sleep(4)
    assert written() == before
