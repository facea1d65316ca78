"""The chart, installed as a user would install it."""

import json
from pathlib import Path

from .kube import ROOT, Tree, apply, create_namespace, items, kubectl, merged, output, thing, wait_for

NAMESPACE = "kumite-system"
CHART = ROOT / "charts" / "kumite"
KEY_ID = "e2e-key"
SECRET = "hunter2-e2e-secret"
ENDPOINT = f"http://kumite-store.{NAMESPACE}.svc:8333"

IMAGES: Tree = {
    "image": {"repository": "localhost/kumite-operator", "tag": "e2e"},
    "runner": {"image": {"repository": "localhost/kumite", "tag": "e2e"}},
    "env": [{"name": "AWS_EC2_METADATA_DISABLED", "value": "true"}],
}
VALUES = IMAGES | {
    "localStore": {
        "seaweedfs": {"image": {"repository": "localhost/seaweedfs", "tag": "e2e"}},
        "credentials": {"accessKeyId": KEY_ID, "secretAccessKey": SECRET},
        "persistence": {"enabled": True, "size": "1Gi"},
    },
}


def prepare() -> None:
    """Makes the release's namespace, and on a cluster with no storage class, a volume for the store."""
    create_namespace(NAMESPACE)
    if not items("storageclasses"):
        # /run is private to the throwaway cluster, and goes with it.
        folder = Path("/run/kumite-store")
        folder.mkdir(exist_ok=True)
        folder.chmod(0o777)
        spec = {"capacity": {"storage": "1Gi"}, "accessModes": ["ReadWriteOnce"], "hostPath": {"path": str(folder)}}
        apply(thing("v1", "PersistentVolume", "kumite-store", spec=spec))


def helm_install(namespace: str, values: Tree, chart: Path = CHART) -> None:
    command = ["helm", "upgrade", "--install", "kumite", chart, "--namespace", namespace, "--values", "-", "--wait"]
    output(*command, text=json.dumps(values))


def install(values: Tree | None = None, chart: Path = CHART) -> None:
    helm_install(NAMESPACE, merged(VALUES, values or {}), chart)


def uninstall() -> None:
    """Helm does not wait for the pods, and a store that is still stopping would share its volume with the next."""
    output("helm", "uninstall", "kumite", "--namespace", NAMESPACE, "--wait")
    wait_for("the release's pods are gone", lambda: not pods("store") and not pods("operator"))


def pods(component: str) -> list[Tree]:
    return items(f"pods -n {NAMESPACE} -l app.kubernetes.io/component={component}")


def scale(component: str, replicas: int) -> None:
    """Stops or starts the operator or the store, and waits until it has."""
    kubectl(f"scale deployment kumite-{component} -n {NAMESPACE} --replicas {replicas}")
    kubectl(f"rollout status deployment kumite-{component} -n {NAMESPACE}")
    wait_for(f"the {component} has {replicas} pods", lambda: len(pods(component)) == replicas)


def operator_logs() -> str:
    return kubectl(f"logs -n {NAMESPACE} -l app.kubernetes.io/component=operator --tail -1")


def credentials(namespace: str, name: str = "kumite-store", secret: str = SECRET) -> Tree:
    data = {"AWS_ACCESS_KEY_ID": KEY_ID, "AWS_SECRET_ACCESS_KEY": secret}
    return thing("v1", "Secret", name, namespace, stringData=data)
