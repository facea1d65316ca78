"""What the Helm chart renders, and which values it refuses. Needs helm and promtool, but no cluster."""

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

DASHBOARD: Tree = {"enabled": True, "runs": ["default/connect4"]}
MONITORING: Tree = {"podMonitor": {"enabled": True}, "rules": {"enabled": True}}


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

    def environment(self, component: str) -> dict[str, str]:
        """One that comes from a Secret is given as SECRET/KEY."""
        return {
            each["name"]: each.get("value") or "{name}/{key}".format(**each["valueFrom"]["secretKeyRef"])
            for each in self.container(component)["env"]
        }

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
        {"dashboard": DASHBOARD, "monitoring": MONITORING},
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
    release = Release(singleNamespace=single, dashboard=DASHBOARD, monitoring=MONITORING)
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
    release = Release(singleNamespace=True, crds={"create": False}, dashboard=DASHBOARD, monitoring=MONITORING)
    assert {each["metadata"].get("namespace") for each in release.objects} == {"ops"}


@pytest.mark.parametrize("length", [47, 53])
def test_a_long_release_name_leaves_valid_service_names(length: int) -> None:
    services = Release("a" * length, dashboard=DASHBOARD).all("Service")
    assert [len(service["metadata"]["name"]) <= 63 for service in services] == [True, True]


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


def test_the_dashboard_and_monitoring_are_off_by_default() -> None:
    def added(**values: Any) -> set[str]:
        return {f"{each['kind']}/{each['metadata']['name']}" for each in Release(**values).objects}

    bare = added()
    assert added(dashboard=DASHBOARD) - bare == {
        f"{kind}/kumite-dashboard" for kind in ("Deployment", "Service", "ServiceAccount")
    }
    assert added(**nested("monitoring.podMonitor.enabled", True)) - bare == {
        "PodMonitor/kumite-operator",
        "PodMonitor/kumite-runs",
    }
    assert added(**nested("monitoring.rules.enabled", True)) - bare == {"PrometheusRule/kumite"}


def test_the_dashboard_is_served_inside_the_cluster_with_no_privilege() -> None:
    release = Release(dashboard=DASHBOARD)
    service = release.one("Service", "kumite-dashboard")["spec"]
    pod, container = release.pod("dashboard"), release.container("dashboard")
    assert container["args"] == ["dashboard", "s3://runs/default/connect4", "--listen", "0.0.0.0:8080"]
    assert container["ports"] == [{"name": "http", "containerPort": 8080}]
    assert (service["type"], service["ports"]) == ("ClusterIP", [{"name": "http", "port": 8080, "targetPort": "http"}])
    assert service["selector"].items() <= pod["metadata"]["labels"].items()
    assert pod["spec"]["automountServiceAccountToken"] is False
    assert pod["spec"]["securityContext"] == release.pod("operator")["spec"]["securityContext"]
    assert container["securityContext"] == release.container("operator")["securityContext"]


def test_the_notes_say_how_to_open_the_dashboard() -> None:
    notes = helm("install", "kumite", "--dry-run=client", values={"dashboard": DASHBOARD}).stdout
    assert "kubectl port-forward --namespace ops service/kumite-dashboard 8080" in notes


def test_values_reach_the_dashboard_pod() -> None:
    placement: Tree = {"nodeSelector": {"pool": "system"}, "tolerations": [{"key": "spot", "operator": "Exists"}]}
    resources = {"requests": {"cpu": 1, "memory": "1Gi"}, "limits": {"memory": "3Gi"}}
    account = {"annotations": {"role": "reader"}}
    pulling = {"imagePullSecrets": [{"name": "registry"}]}
    release = Release(
        dashboard=DASHBOARD | placement | {"resources": resources, "serviceAccount": account},
        runner={"pullPolicy": "Never"},
        **pulling,
    )
    spec = release.pod("dashboard")["spec"]
    assert spec.items() >= (placement | pulling).items()
    assert release.container("dashboard").items() >= {"resources": resources, "imagePullPolicy": "Never"}.items()
    assert release.one("ServiceAccount", spec["serviceAccountName"])["metadata"].items() >= account.items()


@pytest.mark.parametrize(
    ("image", "expected"),
    [({}, "cpu:1"), ({"tag": "2"}, "cpu:2"), ({"repository": "hex"}, f"hex:{VERSION}")],
)
def test_the_dashboard_has_the_runners_image_or_its_own(image: Tree, expected: str) -> None:
    release = Release(dashboard=DASHBOARD | {"image": image}, runner={"image": {"repository": "cpu", "tag": "1"}})
    assert release.container("dashboard")["image"] == expected


@pytest.mark.parametrize("prefix", ["a/b", "a/b/"])
def test_the_dashboard_finds_a_run_where_the_operator_puts_it(prefix: str) -> None:
    release = Release(
        dashboard=DASHBOARD | {"runs": ["team/go", "s3://other/x=1/chess"]},
        storage={"default": {"bucket": "123", "prefix": prefix}},
    )
    assert release.container("dashboard")["args"][1:-2] == ["s3://123/a/b/team/go", "s3://other/x=1/chess"]


def keys(secret: str) -> dict[str, str]:
    names = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
    return {name: f"{secret}/{name}" for name in names} | {"AWS_EC2_METADATA_DISABLED": "true"}


SERVER = {"AWS_ENDPOINT_URL": "https://s3.example", "AWS_REGION": "eu-west-1", "AWS_CA_BUNDLE": "/etc/kumite/ca.crt"}


@pytest.mark.parametrize(
    ("own", "variables", "authority"),
    [
        ({}, SERVER | keys("keys"), ["ca"]),
        ({"credentialsSecret": "reader", "caSecret": "other"}, SERVER | keys("reader"), ["other"]),
        ({"credentialsSecret": "", "region": "auto"}, SERVER | {"AWS_REGION": "auto"}, ["ca"]),
        ({"endpoint": "https://other.example"}, {"AWS_ENDPOINT_URL": "https://other.example"}, []),
        ({"endpoint": "", "credentialsSecret": "aws"}, keys("aws"), []),
    ],
)
def test_the_dashboard_inherits_the_default_store_unless_it_names_a_server(
    own: Tree, variables: dict[str, str], authority: list[str]
) -> None:
    default = {"endpoint": "https://s3.example", "region": "eu-west-1", "credentialsSecret": "keys", "caSecret": "ca"}
    release = Release(dashboard=DASHBOARD | {"storage": own}, storage={"default": {"bucket": "mine", **default}})
    volumes = release.pod("dashboard")["spec"]["volumes"]
    assert release.environment("dashboard") == variables | {"OMP_WAIT_POLICY": "passive"}
    assert [volume["secret"]["secretName"] for volume in volumes if "secret" in volume] == authority


def test_the_dashboard_follows_the_local_store() -> None:
    release = Release(dashboard=DASHBOARD)
    expected = keys("kumite-store") | {"AWS_ENDPOINT_URL": "http://kumite-store.ops.svc:8333"}
    assert release.environment("dashboard").items() >= expected.items()
    rekeyed = Release(dashboard=DASHBOARD, localStore={"credentials": {"secretAccessKey": "password"}})
    assert rekeyed.pod("dashboard") != release.pod("dashboard")


def test_a_dashboard_that_could_show_nothing_is_refused() -> None:
    hosted = {"bucket": "mine", "endpoint": "https://s3.example", "addressing": "VirtualHosted"}
    assert "at least one run" in refusal({"dashboard": {"enabled": True}})
    assert "as an s3:// URL" in refusal({"dashboard": DASHBOARD, "localStore": {"enabled": False}})
    assert "VirtualHosted" in refusal({"dashboard": DASHBOARD, "storage": {"default": hosted}})


@pytest.mark.parametrize(("single", "namespaces"), [(False, {"any": True}), (True, None)])
def test_the_monitors_select_the_operator_and_the_pods_of_runs(single: bool, namespaces: Tree | None) -> None:
    release = Release(monitoring=MONITORING, singleNamespace=single)
    operator, runs = (release.one("PodMonitor", f"kumite-{name}")["spec"] for name in ("operator", "runs"))
    assert operator == {
        "selector": release.one("Deployment", "kumite-operator")["spec"]["selector"],
        "podMetricsEndpoints": [{"port": release.container("operator")["ports"][0]["name"]}],
    }
    [endpoint] = runs["podMetricsEndpoints"]
    assert runs.get("namespaceSelector") == namespaces
    assert runs["selector"]["matchExpressions"][0]["values"] == ["self-play", "train", "arena"]
    assert (endpoint["port"], endpoint["relabelings"][0]["targetLabel"]) == ("metrics", "run_namespace")


def test_values_reach_the_monitors_and_the_rules() -> None:
    release = Release(
        monitoring={
            "podMonitor": {"enabled": True, "labels": {"release": "scraper"}, "interval": "15s"},
            "rules": {"enabled": True, "labels": {"release": "ruler"}, "interval": "1m30s", "noProgressMinutes": 20000},
        }
    )
    assert [
        (monitor["metadata"]["labels"]["release"], monitor["spec"]["podMetricsEndpoints"][0]["interval"])
        for monitor in release.all("PodMonitor")
    ] == [("scraper", "15s")] * 2
    rules = release.one("PrometheusRule", "kumite")
    assert (rules["metadata"]["labels"]["release"], rules["spec"]["groups"][0]["interval"]) == ("ruler", "1m30s")
    assert "> 1200000 " in json.dumps(rules)


def promtool(*arguments: str | Path) -> None:
    path = subprocess.check_output([CHART.parent.parent / "scripts" / "promtool"], text=True).strip()
    result = subprocess.run([path, *arguments], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture(scope="module")
def rule_file(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("rules") / "rules.yaml"
    path.write_text(yaml.safe_dump(Release(monitoring=MONITORING).one("PrometheusRule", "kumite")["spec"]))
    return path


def of_operator(name: str, pod: str = "leader", namespace: str = "ops") -> str:
    return f'kumite_operator_{name}{{namespace="{namespace}", pod="{pod}"}}'


def of_run(name: str, more: str = "", pod: str = "leader", namespace: str = "ops") -> str:
    return f'kumite_run_{name}{{namespace="{namespace}", pod="{pod}", run_namespace="team", run="go", {more}}}'


def of_worker(name: str, pod: str) -> str:
    return f'kumite_selfplay_{name}{{namespace="team", pod="{pod}", run_namespace="team", run="go"}}'


def phase(name: str, **scraped: str) -> str:
    return of_run("phase", f'phase="{name}"', **scraped)


def workers(name: str, values: str) -> dict[str, str]:
    return {of_worker(name, pod): values for pod in "ab"}


# A sample a minute, in promtool's notation: START+STEPxCOUNT, with _ for none.
MINUTES = 180
ONE, ZERO, ABSENT = f"1x{MINUTES}", f"0x{MINUTES}", "_"
PROGRESS = of_run("last_progress_timestamp_seconds")
FINDING = of_run("finding", 'kind="Overfitting"')
HEALTHY = {
    of_operator("leader"): ONE,
    of_operator("leader", pod="standby"): ZERO,
    of_operator("passes_total"): f"0+20x{MINUTES}",
    of_operator("pass_errors_total"): f"0+1x{MINUTES}",
    phase("SelfPlay"): "1 stale " * MINUTES,
    phase("Training"): "stale 1 " * MINUTES,
    PROGRESS: f"0+60x{MINUTES}",
    **workers("games_total", f"0+5x{MINUTES}"),
    **workers("paused", ZERO),
}
STILL = {phase("SelfPlay"): ABSENT, phase("Training"): ABSENT, PROGRESS: ZERO, **workers("games_total", ZERO)}
RUN = {"namespace": "team", "run_namespace": "team", "run": "go"}

# For each alert: what differs from a healthy run, the minute from which it alone fires, and its labels.
FAULTS: dict[str, tuple[dict[str, str], int, dict[str, str]]] = {
    "KumiteRunFailed": (STILL | {phase("Failed"): ONE}, 1, RUN | {"severity": "critical"}),
    "KumiteRunBlocked": (STILL | {phase("Blocked"): ONE}, 15, RUN | {"severity": "warning"}),
    "KumiteRunNoProgress": ({PROGRESS: ZERO}, 126, RUN | {"severity": "warning"}),
    "KumiteRunFinding": (
        {FINDING: "1x29 stale", of_run("finding", 'kind="Overfitting"', pod="standby"): f"_x30 {ONE}"},
        60,
        RUN | {"severity": "info", "kind": "Overfitting"},
    ),
    "KumiteSelfPlayPaused": (workers("paused", ONE) | workers("games_total", ZERO), 30, RUN | {"severity": "warning"}),
    "KumiteSelfPlayNoGames": (workers("games_total", ZERO), 16, RUN | {"severity": "warning"}),
    "KumiteOperatorNoLeader": (
        {of_operator("leader"): ABSENT, of_operator("leader", namespace="other"): ONE},
        5,
        {"namespace": "ops", "severity": "critical"},
    ),
    "KumiteOperatorPassErrors": (
        {of_operator("pass_errors_total"): f"0+5x{MINUTES}"},
        16,
        {"namespace": "ops", "severity": "warning"},
    ),
}
HARMLESS = {
    "healthy": {},
    "complete": STILL | {phase("Complete"): ONE, FINDING: ONE},
    "suspended": STILL | {phase("Suspended"): ONE, FINDING: ONE},
    "briefly blocked": {phase("Blocked"): "_x10 1x10 stale"},
    "a passing finding": {FINDING: "1x45 stale"},
    "short pauses": workers("paused", "1x20 0x5 " * 7),
    "a restarted worker": workers("games_total", f"0+5x60 0+5x{MINUTES}"),
    "a new leader": {of_operator("leader"): "1x60 stale", of_operator("leader", pod="standby"): f"0x62 {ONE}"},
    "another release's run": {phase("Failed", namespace="other"): ONE},
}


def assert_alerts(rule_file: Path, changes: dict[str, str], firing: dict[int, list[dict[str, str]]]) -> None:
    """Has promtool check that, at each of the given minutes, exactly the alerts with the given labels fire."""

    def sample(labels: dict[str, str]) -> Tree:
        pairs = ", ".join(f'{name}="{value}"' for name, value in labels.items())
        return {"labels": f'ALERTS{{alertstate="firing", {pairs}}}', "value": 1}

    test = {
        "interval": "1m",
        "input_series": [{"series": name, "values": values.strip()} for name, values in (HEALTHY | changes).items()],
        "promql_expr_test": [
            {"expr": 'ALERTS{alertstate="firing"}', "eval_time": f"{minute}m", "exp_samples": list(map(sample, alerts))}
            for minute, alerts in firing.items()
        ],
    }
    path = rule_file.with_name("test.yaml")
    path.write_text(yaml.safe_dump({"rule_files": [rule_file.name], "evaluation_interval": "1m", "tests": [test]}))
    promtool("test", "rules", path)


def test_promtool_accepts_the_rules_and_each_has_a_test(rule_file: Path) -> None:
    promtool("check", "rules", "--lint-fatal", rule_file)
    [group] = yaml.safe_load(rule_file.read_text())["groups"]
    assert [rule["alert"] for rule in group["rules"]] == list(FAULTS)


@pytest.mark.parametrize("alert", FAULTS)
def test_a_fault_fires_its_own_alert_in_time(rule_file: Path, alert: str) -> None:
    changes, start, labels = FAULTS[alert]
    firing = [labels | {"alertname": alert}]
    assert_alerts(rule_file, changes, {minute: firing if minute >= start else [] for minute in range(MINUTES)})


@pytest.mark.parametrize("case", HARMLESS)
def test_no_alert_fires_without_a_fault(rule_file: Path, case: str) -> None:
    assert_alerts(rule_file, HARMLESS[case], {minute: [] for minute in range(MINUTES)})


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
        ("dashboard.runs", ["connect4"]),
        ("dashboard.runs", ["--listen/x"]),
        ("dashboard.runs", ["https://s3.example/runs/a"]),
        ("dashboard.storage.endpoint", "s3.example"),
        ("monitoring.podMonitor.interval", "30"),
        ("monitoring.rules.labels", {"release": 1}),
        ("monitoring.rules.noProgressMinutes", 0),
        ("env", [{"name": "A", "vaule": "b"}]),
    ],
)
def test_an_impossible_value_is_refused_by_name(path: str, value: Any) -> None:
    assert f"at '/{path.replace('.', '/')}" in refusal(nested(path, value))
