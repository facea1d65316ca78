"""What the Helm chart renders, and which values it refuses. Needs helm, but no cluster."""

import base64
import copy
import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
import yaml

CHART = Path(__file__).parent.parent / "charts" / "kumite"
VERSION = yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"]
DEFAULTS = yaml.safe_load((CHART / "values.yaml").read_text())

Tree = dict[str, Any]


def helm(*command: str, values: Tree) -> subprocess.CompletedProcess[str]:
    options = ["--namespace", "ops", "--values", "-", "--kubeconfig", "/dev/null"]
    return subprocess.run(
        ["helm", *command, str(CHART), *options],
        input=json.dumps(values),
        capture_output=True,
        text=True,
        check=False,
    )


def refusal(values: Tree) -> str:
    result = helm("template", "kumite", values=values)
    assert result.returncode != 0
    return result.stderr


def nested(path: str, value: Any) -> Tree:
    head, _, rest = path.partition(".")
    return {head: nested(rest, value) if rest else value}


class Release:
    """The objects of a release in the namespace `ops`."""

    def __init__(self, name: str = "kumite", **values: Any) -> None:
        result = helm("template", name, values=values)
        assert result.returncode == 0, result.stderr
        documents = yaml.load_all(result.stdout, Loader=yaml.CSafeLoader)
        self.objects: list[Tree] = [document for document in documents if document]

    def all(self, kind: str) -> list[Tree]:
        return [each for each in self.objects if each["kind"] == kind]

    def one(self, kind: str, name: str) -> Tree:
        [found] = [each for each in self.all(kind) if each["metadata"]["name"] == name]
        return found

    def pod(self, component: str) -> Any:
        return self.one("Deployment", f"kumite-{component}")["spec"]["template"]

    def container(self, component: str) -> Any:
        [container] = self.pod(component)["spec"]["containers"]
        return container

    def config(self) -> Any:
        return yaml.safe_load(self.one("ConfigMap", "kumite-operator")["data"]["config.yaml"])

    def credentials(self) -> dict[str, dict[str, str]]:
        return {
            secret["metadata"]["namespace"]: {
                key: base64.b64decode(value).decode() for key, value in secret["data"].items()
            }
            for secret in self.all("Secret")
        }


def rights(role: Tree) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for rule in role["rules"]:
        for group in rule["apiGroups"]:
            for resource in rule["resources"]:
                found.setdefault(f"{group}:{resource}", set()).update(rule["verbs"])
    return found


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"singleNamespace": True, "storage": {"default": {"bucket": "mine"}}},
        {"localStore": {"kind": "minio", "persistence": {"enabled": True}}},
    ],
)
def test_lint_passes(values: Tree) -> None:
    result = helm("lint", "--strict", values=values)
    assert result.returncode == 0, result.stdout


def test_a_bare_install_uses_the_local_store() -> None:
    release = Release()
    assert release.config() == {
        "leaseName": "kumite-operator",
        "gpuResource": "nvidia.com/gpu",
        "runner": {
            "image": f"kumite:{VERSION}",
            "gpuImage": f"kumite-cuda:{VERSION}",
            "pullPolicy": "IfNotPresent",
        },
        "defaultStorage": {
            "bucket": "runs",
            "endpoint": "http://kumite-store.ops.svc:8333",
            "region": "us-east-1",
            "addressing": "Path",
            "credentialsSecret": "kumite-store",
        },
    }
    assert release.container("operator")["image"] == f"kumite-operator:{VERSION}"
    assert [port["port"] for port in release.one("Service", "kumite-store")["spec"]["ports"]] == [8333]
    assert "-master.telemetry=false" in release.container("store")["args"]


def test_values_reach_the_config_and_restart_the_operator() -> None:
    storage = {
        "bucket": "123",
        "prefix": "a/b",
        "endpoint": "https://s3.example",
        "region": "eu-west-1",
        "addressing": "VirtualHosted",
        "credentialsSecret": "keys",
        "caSecret": "ca",
    }
    limits = {"allowedEndpoints": ["https://other.example"], "identityBuckets": ["shared"]}
    pulling = {"pullPolicy": "Never", "pullSecrets": ["registry"]}
    images = {"image": {"repository": "cpu", "tag": "1"}, "gpuImage": {"repository": "gpu", "tag": "2"}}
    release = Release(
        singleNamespace=True,
        gpuResource="amd.com/gpu",
        runner=images | pulling,
        storage={"default": storage, **limits},
    )
    assert release.config() == {
        "leaseName": "kumite-operator",
        "watchNamespace": "ops",
        "gpuResource": "amd.com/gpu",
        "runner": {"image": "cpu:1", "gpuImage": "gpu:2", **pulling},
        "defaultStorage": storage,
        **limits,
    }
    assert release.pod("operator") != Release().pod("operator")


def test_values_reach_the_operator_pod() -> None:
    term = {"topologyKey": "kubernetes.io/hostname"}
    pod: Tree = {
        "affinity": {"podAntiAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [term]}},
        "imagePullSecrets": [{"name": "registry"}],
        "nodeSelector": {"pool": "system"},
        "priorityClassName": "high",
        "tolerations": [{"key": "spot", "operator": "Exists"}],
    }
    container: Tree = {
        "envFrom": [{"secretRef": {"name": "aws"}}],
        "resources": {"requests": {"cpu": 1, "memory": "1Gi"}, "limits": {"memory": "2Gi"}},
    }
    region = {"name": "AWS_REGION", "value": "eu-west-1"}
    release = Release(
        **pod,
        **container,
        replicas=2,
        image={"repository": "mine", "tag": "7", "pullPolicy": "Always"},
        logLevel="debug",
        env=[region],
        podLabels={"team": "go", "app.kubernetes.io/name": "breaks-the-selector"},
        podAnnotations={"mesh": "off"},
        serviceAccount={"annotations": {"role": "trainer"}},
    )
    deployment = release.one("Deployment", "kumite-operator")["spec"]
    metadata = deployment["template"]["metadata"]
    operator = release.container("operator")
    assert deployment["replicas"] == 2
    assert metadata["labels"].items() >= {"team": "go", **deployment["selector"]["matchLabels"]}.items()
    assert metadata["annotations"]["mesh"] == "off"
    assert deployment["template"]["spec"].items() >= pod.items()
    assert operator.items() >= {**container, "image": "mine:7", "imagePullPolicy": "Always"}.items()
    assert operator["env"][-2:] == [{"name": "KUMITE_LOG", "value": "debug"}, region]
    assert release.one("ServiceAccount", "kumite-operator")["metadata"]["annotations"] == {"role": "trainer"}
    assert release.pod("store")["spec"]["imagePullSecrets"] == pod["imagePullSecrets"]


def test_the_crd_is_the_generated_one_and_is_kept() -> None:
    expected = yaml.safe_load((CHART / "files" / "trainingruns.yaml").read_text())
    expected["metadata"]["annotations"] = {"helm.sh/resource-policy": "keep"}
    assert Release().all("CustomResourceDefinition") == [expected]
    assert Release(crds={"create": False}).all("CustomResourceDefinition") == []


@pytest.mark.parametrize(("single", "kind"), [(False, "ClusterRole"), (True, "Role")])
def test_the_operator_has_exactly_these_rights(single: bool, kind: str) -> None:
    release = Release(singleNamespace=single)
    granted = {}
    for binding in release.all("ClusterRoleBinding") + release.all("RoleBinding"):
        assert binding["subjects"] == [{"kind": "ServiceAccount", "name": "kumite-operator", "namespace": "ops"}]
        role = binding["roleRef"]
        granted[binding["kind"], role["name"]] = rights(release.one(role["kind"], role["name"]))
    assert granted == {
        (f"{kind}Binding", "kumite-operator"): {
            "kumite.dev:trainingruns": {"get", "list", "watch"},
            "kumite.dev:trainingruns/status": {"patch"},
            "kumite.dev:trainingruns/finalizers": {"update"},
            "batch:jobs": {"get", "list", "watch", "create", "delete"},
            "apps:deployments": {"get", "list", "watch", "create", "patch", "delete"},
            ":pods": {"list", "watch"},
            ":secrets": {"get"},
            "events.k8s.io:events": {"create", "patch"},
            ":events": {"list"},
        },
        ("RoleBinding", "kumite-operator-lease"): {
            "coordination.k8s.io:leases": {"get", "create", "patch", "update"},
        },
    }


def test_viewers_read_runs_and_editors_scale_them() -> None:
    release = Release()
    view, edit = (release.one("ClusterRole", f"kumite-{name}") for name in ("view", "edit"))
    aggregate = "rbac.authorization.k8s.io/aggregate-to-"
    assert view["metadata"]["labels"][aggregate + "view"] == "true"
    assert set().union(*rights(view).values()) == {"get", "list", "watch"}
    targets = {label for label in edit["metadata"]["labels"] if label.startswith(aggregate)}
    assert targets == {aggregate + "admin", aggregate + "edit"}
    assert "patch" in rights(edit)["kumite.dev:trainingruns/scale"]


def test_a_single_namespace_install_stays_in_its_namespace() -> None:
    release = Release(singleNamespace=True, crds={"create": False})
    assert {each["metadata"].get("namespace") for each in release.objects} == {"ops"}


def test_the_longest_release_name_leaves_valid_service_names() -> None:
    [service] = Release("a" * 53).all("Service")
    assert len(service["metadata"]["name"]) <= 63


@pytest.mark.parametrize(
    ("values", "default"),
    [
        ({"storage": {"default": {"bucket": "mine"}}}, {"bucket": "mine"}),
        ({"localStore": {"enabled": False}}, None),
    ],
)
def test_the_local_store_turns_off(values: Tree, default: Tree | None) -> None:
    release = Release(**values)
    assert release.config().get("defaultStorage") == default
    assert not [each for each in release.objects if each["metadata"]["name"] == "kumite-store"]


def test_the_local_store_takes_a_prefix() -> None:
    storage = Release(localStore={"enabled": True}, storage={"default": {"prefix": "p"}}).config()["defaultStorage"]
    assert (storage["bucket"], storage["prefix"]) == ("runs", "p")


def test_an_unclear_default_store_is_refused() -> None:
    assert "choose one" in refusal({"localStore": {"enabled": True}, "storage": {"default": {"bucket": "mine"}}})
    assert "endpoint needs storage.default.bucket" in refusal(nested("storage.default.endpoint", "http://s3"))


@pytest.mark.parametrize(("kind", "port"), [("seaweedfs", 8333), ("minio", 9000)])
def test_values_reach_the_store(kind: str, port: int) -> None:
    resources = {"requests": {"cpu": 1, "memory": "1Gi"}}
    image = {"repository": "mine", "tag": "7"}
    release = Release(localStore={"kind": kind, kind: {"image": image}, "pullPolicy": "Never", "resources": resources})
    store = release.container("store")
    assert (store["image"], store["imagePullPolicy"], store["resources"]) == ("mine:7", "Never", resources)
    assert store["args"][0] == {"seaweedfs": "mini", "minio": "server"}[kind]
    assert store["ports"] == [{"name": "s3", "containerPort": port}]
    assert release.config()["defaultStorage"]["endpoint"] == f"http://kumite-store.ops.svc:{port}"


def test_each_namespace_gets_the_same_random_credentials() -> None:
    first = Release().credentials()
    second = Release(localStore={"namespaces": ["a", "ops", "b"]}).credentials()
    assert first.keys() == {"ops", "default"}
    assert second.keys() == {"ops", "a", "b"}
    assert second["a"] == second["b"] == second["ops"] != first["ops"]


def test_given_credentials_are_used_and_restart_the_store() -> None:
    release = Release(localStore={"credentials": {"accessKeyId": "name", "secretAccessKey": "password"}})
    assert release.credentials()["default"] == {"AWS_ACCESS_KEY_ID": "name", "AWS_SECRET_ACCESS_KEY": "password"}
    assert release.pod("store") != Release().pod("store")


def test_an_operator_upgrade_leaves_the_store_pod_alone() -> None:
    pod = Release().pod("store")
    assert Release(image={"tag": "next"}, replicas=2).pod("store") == pod
    assert VERSION not in json.dumps(pod)


def test_persistence_makes_a_claim_or_uses_one() -> None:
    def storage(**persistence: Any) -> tuple[Tree, list[Tree]]:
        release = Release(localStore={"persistence": persistence})
        return release.pod("store")["spec"]["volumes"][0], release.all("PersistentVolumeClaim")

    assert storage() == ({"name": "data", "emptyDir": {}}, [])

    volume, [claim] = storage(enabled=True, size="3Gi", storageClass="fast")
    assert volume["persistentVolumeClaim"] == {"claimName": claim["metadata"]["name"]}
    assert claim["metadata"]["annotations"] == {"helm.sh/resource-policy": "keep"}
    assert (claim["spec"]["storageClassName"], claim["spec"]["resources"]) == ("fast", {"requests": {"storage": "3Gi"}})

    volume, claims = storage(enabled=True, existingClaim="mine")
    assert (volume["persistentVolumeClaim"], claims) == ({"claimName": "mine"}, [])


def groups(values: Tree, path: str = "") -> Iterator[tuple[str, Tree]]:
    """Each group of the chart's own values, with its path. Resource names are Kubernetes's to check."""
    yield path, values
    for key, value in values.items():
        if isinstance(value, dict) and value and key not in ("requests", "limits"):
            yield from groups(value, f"{path}/{key}")


def test_a_misspelt_value_is_refused_in_every_group() -> None:
    values = copy.deepcopy(DEFAULTS)
    found = list(groups(values))
    for _, group in found:
        group["misspelt"] = 1
    message = refusal(values)
    for path, _ in found:
        assert f"at '{path}': additional properties 'misspelt' not allowed" in message


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("replicas", -1),
        ("image.pullPolicy", "Sometimes"),
        ("runner.image.repository", ""),
        ("runner.image.tag", 1.1),
        ("runner.pullSecrets", [{"name": "registry"}]),
        ("storage.default.addressing", "path"),
        ("storage.default.endpoint", "s3.example"),
        ("storage.allowedEndpoints", ["s3.example"]),
        ("localStore.enabled", "yes"),
        ("localStore.kind", "ceph"),
        ("localStore.credentials.secretAccessKey", "short"),
        ("env", [{"name": "A", "vaule": "b"}]),
    ],
)
def test_an_impossible_value_is_refused_by_name(path: str, value: Any) -> None:
    assert f"at '/{path.replace('.', '/')}" in refusal(nested(path, value))
