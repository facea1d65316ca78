"""Each mistake is named: by the API server where it can tell, and else in a condition."""

import json

from harness import release
from harness.kube import apply, attempt
from harness.run import Run
from harness.store import KUMITE

INIT_ONLY = {"selfPlay": {"replicas": 0}}


def verdicts(manifest):
    text = json.dumps(manifest)
    server = attempt("kubectl", "apply", "--dry-run=server", "-f", "-", text=text)
    return server, attempt(KUMITE, "check", "-", text=text)


def test_the_api_server_and_kumite_check_refuse_the_same_things(run):
    for spec, cause in [
        ({"training": {"batchsize": 8}}, "batchsize"),
        ({"window": {"iterations": 0}}, "spec.window.iterations"),
        ({"seed": 2**32}, "spec.seed"),
        ({"seed": "one"}, "spec.seed"),
        ({"arena": {"games": 3}}, "multiple of 2"),
        ({"stop": {"after": "soon"}}, "spec.stop.after"),
        ({"jobs": {"deadline": "0s"}}, "longer than zero"),
        ({"training": {"optimizer": {"sgd": {}, "adamw": {}}}}, "spec.training.optimizer"),
        ({"selfPlay": {"autoscale": {"min": 3, "max": 2}}}, "min must not be above max"),
        ({"selfPlay": {"replicas": 2, "autoscale": {"max": 2}}}, "autoscale picks the replicas"),
        ({"storage": {"prefix": "a"}}, "spec.storage.bucket"),
        ({"pod": {"device": "tpu"}}, "spec.pod.device"),
    ]:
        server, check = verdicts(run.manifest(spec))
        assert (server.returncode, check.returncode) == (1, 2), spec
        assert cause in server.stderr and cause in check.stderr, (server.stderr, check.stderr)
    for verdict in verdicts(Run(run.namespace, "a" * 41).manifest({})):
        assert "at most 40" in verdict.stderr

    fine = {"pod": {"resources": {"limits": {"cpu": 0.5}}}, "window": None, "training": {"schedule": {"constant": {}}}}
    server, check = verdicts(Run(run.namespace, "a" * 40).manifest(fine))
    assert (server.returncode, server.stderr, check.returncode) == (0, "", 0)
    assert attempt("kubectl", "apply", "--dry-run=server", "-f", "-", text=check.stdout).returncode == 0


def test_game_and_network_cannot_be_edited(run):
    spec = {"suspend": True, "game": {"name": "connect4", "options": {"width": 7}}}
    run.apply(spec)
    for edit in [{"game": {"name": "connect4", "options": {"width": 8}}}, {"network": {"resnet": {"blocks": 2}}}]:
        assert "is immutable" in verdicts(run.manifest(spec | edit))[0].stderr


def test_what_only_the_operator_or_the_game_can_tell_ends_in_a_condition(namespace):
    cases = {
        "game": ({"game": {"name": "conect4 $(HOME)"}}, "InitFailed", 'unknown game "conect4 $(HOME)"'),
        "label": ({"pod": {"labels": {"team": "a b"}}}, "InvalidSpec", "spec.pod.labels"),
    }
    runs = {name: Run(namespace, name).apply(spec) for name, (spec, _, _) in cases.items()}
    for name, (spec, reason, cause) in cases.items():
        assert cause in runs[name].wait("Failed", reason=reason)
        assert cause in verdicts(runs[name].manifest(spec))[1].stderr
        runs[name].wait_until_empty()


def test_a_store_that_cannot_be_used_is_named_and_mending_it_goes_on(namespace):
    storage = {"bucket": "runs", "endpoint": release.ENDPOINT, "credentialsSecret": "mine"}
    run = Run(namespace).apply(INIT_ONLY | {"storage": storage | {"bucket": "typo"}})
    # A Secret of that name in the operator's namespace is none of this run's business.
    apply(release.credentials(release.NAMESPACE, "mine"))
    assert f'"mine" in namespace "{namespace}"' in run.wait("StorageReady", "False", "SecretMissing")
    assert run.status()["phase"] == "Blocked" and not run.children("jobs")
    apply(release.credentials(namespace, "mine", secret="wrong"))
    run.wait("StorageReady", "False", "AccessDenied")
    apply(release.credentials(namespace, "mine", secret=release.SECRET + "\n"))
    assert '"typo" does not exist' in run.wait("StorageReady", "False", "NoSuchBucket")
    run.edit({"storage": {"bucket": "runs", "credentialsSecret": None}})
    assert "never go there" in run.wait("Failed", reason="CredentialsRequired")
    run.edit({"storage": {"credentialsSecret": "mine", "prefix": "own/prefix"}})
    run.wait("Progressing", reason="SelfPlay")
    assert run.status()["location"] == f"s3://runs/own/prefix/{run.prefix}"


def test_a_manifest_for_another_network_leaves_the_stored_run_alone(store, run):
    run.apply(INIT_ONLY).wait("Progressing", reason="SelfPlay")
    run.wait("RetentionHealthy")
    run.delete()
    before = store.keys(run.prefix)
    run.apply({"network": {"resnet": {"blocks": 2}}})
    assert "spec.network: the stored run has" in run.wait("Failed", reason="StoredRunDiffers")
    run.wait_until_empty()
    assert store.keys(run.prefix) == before
