"""Upgrading, doubling, removing and confining the operator, under a run."""

import shutil

from harness import release
from harness.kube import attempt, get, kubectl, output, wait_for
from harness.run import Run


def test_a_run_survives_an_upgrade_a_change_of_leader_and_an_uninstall(store, run, tmp_path):
    run.apply({}).wait_for_iteration(1)
    [worker] = run.running("self-play")

    newer = shutil.copytree(release.CHART, tmp_path / "kumite")
    definition = newer / "files" / "trainingruns.yaml"
    definition.write_text(definition.read_text().replace("- trun\n", "- trun\n    - newer\n"))
    release.install({"replicas": 2, "podAnnotations": {"release": "newer"}}, newer)
    assert "newer" in get("crd trainingruns.kumite.dev")["spec"]["names"]["shortNames"]

    def leader():
        pods = [pod["metadata"]["name"] for pod in release.pods("operator")]
        holder = get(f"lease kumite-operator -n {release.NAMESPACE}")["spec"].get("holderIdentity")
        return holder if holder in pods and len(pods) == 2 else None

    first = wait_for("one of the two leads", leader)
    run.wait_for_iteration(run.status()["iteration"] + 1)
    assert release.operator_logs().count("is the leader") == 1
    kubectl(f"delete pod {first} -n {release.NAMESPACE}")
    assert wait_for("the other leads", leader) != first
    run.wait_for_iteration(run.status()["iteration"] + 1)

    release.uninstall()
    try:
        assert [pod["metadata"]["uid"] for pod in run.running("self-play")] == [worker["metadata"]["uid"]]
    finally:
        release.install()
    iterations = len(store.events(run.prefix, "begun")) + 2
    run.edit({"stop": {"iterations": iterations}})
    run.wait("Complete")
    store.audit(run.prefix, max(iterations, run.status()["iteration"]))


def test_a_one_namespace_install_serves_that_namespace_and_its_endpoints_alone(namespace):
    storage = {"bucket": "runs", "endpoint": release.ENDPOINT, "credentialsSecret": "kumite-store"}
    values = {
        "singleNamespace": True,
        "crds": {"create": False},
        "localStore": {"enabled": False},
        "storage": {"allowedEndpoints": [release.ENDPOINT]},
    }
    release.scale("operator", 0)
    outside = Run("default", namespace).apply({"suspend": True})
    try:
        release.helm_install(namespace, release.IMAGES | values)
        refused = Run(namespace, "refused").apply({"storage": storage | {"endpoint": "http://127.0.0.1:1"}})
        Run(namespace).apply({"storage": storage, "stop": {"iterations": 1}}).wait("Complete")
        refused.wait("Failed", reason="EndpointNotAllowed")
        assert not outside.status()
        for request in ["get secrets -n default", f"list secrets -n {namespace}", f"create pods -n {namespace}"]:
            account = f"system:serviceaccount:{namespace}:kumite-operator"
            assert attempt("kubectl", "auth", "can-i", "--as", account, *request.split()).stdout.strip() == "no"
        output("helm", "uninstall", "kumite", "--namespace", namespace, "--wait")
    finally:
        outside.delete()
        release.scale("operator", 1)
