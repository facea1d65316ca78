"""A store of the run's own, behind a private certificate authority."""

from harness import release
from harness.kube import apply, get, kubectl, output, thing

NEW_CERTIFICATE = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"


def test_operator_and_pods_trust_the_runs_authority_and_only_when_told(run, tmp_path):
    host = f"secure.{run.namespace}.svc"
    output(*f"{NEW_CERTIFICATE} -subj /CN=authority -keyout {tmp_path}/ca.key -out {tmp_path}/ca.crt".split())
    signed = f"-CA {tmp_path}/ca.crt -CAkey {tmp_path}/ca.key -keyout {tmp_path}/tls.key -out {tmp_path}/tls.crt"
    extensions = f"-addext subjectAltName=DNS:{host} -addext basicConstraints=CA:FALSE"
    output(*f"{NEW_CERTIFICATE} -subj /CN=server {signed} {extensions}".split())
    kubectl(f"create secret generic tls -n {run.namespace} --from-file {tmp_path}")

    # The chart's server, with a certificate and no volume.
    spec = get(f"deployment kumite-store -n {release.NAMESPACE}")["spec"]["template"]["spec"]
    spec["volumes"] = [{"name": "data"}, {"name": "tmp"}, {"name": "tls", "secret": {"secretName": "tls"}}]
    spec["terminationGracePeriodSeconds"] = 0
    [server] = spec["containers"]
    server["volumeMounts"].append({"name": "tls", "mountPath": "/tls"})
    server["args"] += ["-s3.port.https=8443", "-s3.cert.file=/tls/tls.crt", "-s3.key.file=/tls/tls.key"]
    pod = thing("v1", "Pod", "secure", run.namespace, spec=spec)
    pod["metadata"]["labels"] = {"app": "secure"}
    ports = [{"port": 8443}]
    apply(pod, thing("v1", "Service", "secure", run.namespace, spec={"selector": {"app": "secure"}, "ports": ports}))
    kubectl(f"wait pod secure -n {run.namespace} --for condition=Ready --timeout 3m")

    storage = {"bucket": "runs", "endpoint": f"https://{host}:8443", "addressing": "Path"}
    run.apply({"storage": storage | {"credentialsSecret": "kumite-store"}, "selfPlay": {"replicas": 0}})
    assert "certificate" in run.wait("StorageReady", "False", "Refused")
    run.edit({"storage": {"caSecret": "tls"}})
    # The init Job has written through TLS, and the operator has read what it wrote.
    run.wait("Progressing", reason="SelfPlay")
    kubectl(f"delete pod secure -n {run.namespace}")
