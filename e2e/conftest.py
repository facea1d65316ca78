"""One release of the chart for all tests, and a namespace for each."""

import os
import re
import uuid

import pytest

from harness import release
from harness.kube import apply, attempt, create_namespace, items, kubectl, wait_for
from harness.run import Run
from harness.store import Store


@pytest.fixture(scope="session")
def store():
    assert "KUMITE_E2E_KUBECONFIG" in os.environ, "start the cluster tests with e2e/run"
    release.prepare()
    release.install()
    store = Store()
    yield store
    store.close()
    release.uninstall()


@pytest.fixture
def namespace(store, request):
    name = f"test-{uuid.uuid4().hex[:8]}"
    create_namespace(name)
    apply(release.credentials(name))
    failures = request.session.testsfailed
    yield name
    logs = release.operator_logs()
    if request.session.testsfailed > failures:
        print(attempt("kubectl", "describe", "trainingruns", "-n", name).stdout)
        print(attempt("kubectl", "get", "pods,jobs,deployments", "-n", name).stdout, logs[-8000:])
    told = kubectl(f"get trainingruns,events,jobs,deployments -n {name} -o json")
    kubectl(f"delete trainingruns --all -n {name} --wait=false")
    wait_for(
        "the pods are going", lambda: all("deletionTimestamp" in pod["metadata"] for pod in items(f"pods -n {name}"))
    )
    kubectl(f"delete namespace {name} --wait=false")
    assert release.SECRET not in logs + told
    assert not re.search(r'is forbidden: User \\*"system:serviceaccount', logs + told), (
        "the chart's RBAC lacks something"
    )


@pytest.fixture
def run(namespace):
    return Run(namespace)
