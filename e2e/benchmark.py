"""The operator's costs. Run it with `e2e/run -s e2e/benchmark.py`, on the throwaway cluster and an idle machine."""

import json
import socket
import socketserver
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from harness import release
from harness.kube import apply, get, items, kubectl, operator_writes, output, seconds, wait_for
from harness.run import Run
from harness.store import BUCKET, KUMITE

RUNS = 500
NOWHERE = {"pod": {"nodeSelector": {"nowhere": "true"}}}


def train_locally(folder, spec, iterations):
    manifest = json.dumps(Run("default").manifest(spec))
    output(KUMITE, "run", "-", "--store", folder, "--iterations", iterations, text=manifest)
    return folder / "run"


def upload(store, folder, prefixes):
    client, files = store.client(), [file for file in folder.rglob("*") if file.is_file()]

    def put(prefix, file):
        client.put_object(Bucket=BUCKET, Key=f"{prefix}/{file.relative_to(folder)}", Body=file.read_bytes())

    with ThreadPoolExecutor(4) as pool:
        for upload in [pool.submit(put, prefix, file) for prefix in prefixes for file in files]:
            upload.result()


def operator_megabytes(field):
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):
            lines = dict(line.split(":\t", 1) for line in status.read_text().splitlines() if ":\t" in line)
            if lines["Name"] == "kumite-operator":
                return int(lines[field].split()[0]) * 1024 / 1e6
    raise AssertionError("the operator is not running")


def test_requests_to_the_store_in_one_pass(store, namespace, tmp_path):
    requests = []
    upstream = get(f"service kumite-store -n {release.NAMESPACE}")["spec"]["clusterIP"], 8333

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            def pump(source, sink):
                with suppress(OSError):
                    while data := source.recv(65536):
                        requests.extend(line for line in data.split(b"\r\n")[:1] if line.endswith(b" HTTP/1.1"))
                        sink.sendall(data)
                    sink.shutdown(socket.SHUT_WR)

            with socket.create_connection(upstream) as server:
                threading.Thread(target=pump, args=(server, self.request), daemon=True).start()
                pump(self.request, server)

    def requests_of(action):
        requests.clear()
        action()
        time.sleep(3)
        return len(requests)

    relay = socketserver.ThreadingTCPServer((items("nodes")[0]["status"]["addresses"][0]["address"], 0), Relay)
    relay.daemon_threads = True
    threading.Thread(target=relay.serve_forever, daemon=True).start()
    storage = {
        "bucket": BUCKET,
        "endpoint": "http://{}:{}".format(*relay.server_address),
        "credentialsSecret": "kumite-store",
    }
    spec = {"window": {"iterations": 3}, "selfPlay": {"replicas": 0}, "iteration": {"samples": 20}}
    counts = {}
    for iterations in [10, 1000]:
        run = Run(namespace, f"after-{iterations}")
        upload(store, train_locally(tmp_path, spec, iterations), [run.prefix])
        run.apply(spec | {"storage": storage, "iteration": {"samples": 1_000_000}}).wait("RetentionHealthy")
        time.sleep(3)
        # Each annotation brings one pass. The least of three leaves out a pass that the timer brought.
        counts[iterations] = min(
            requests_of(lambda run=run, at=at: kubectl(f"annotate {run.reference} pass-{at}=")) for at in range(3)
        )
        run.delete()
    relay.shutdown()
    print(f"\nS3 requests in a pass, by iteration: {counts}")
    assert counts[10] == counts[1000] > 0


def test_many_runs(store, namespace, tmp_path):
    # Each run has a stored past and samples waiting, so it gets a Deployment and a trainer Job.
    spec = {"iteration": {"samples": 1}}
    folder = train_locally(tmp_path, {}, 1)
    for record in sorted((folder / "journal").iterdir())[1:]:
        record.unlink()
    shards = sorted((folder / "shards").iterdir())
    shards[0].rename(folder / "shards" / f"{len(shards):010}.shard")
    runs = [Run(namespace, f"idle-{number}") for number in range(RUNS)]
    upload(store, folder, [run.prefix for run in runs])
    apply(*(run.manifest(spec | NOWHERE) for run in runs))

    def all_blocked():
        time.sleep(5)
        return kubectl(f"get trainingruns -n {namespace} --no-headers").count("Blocked") == RUNS

    wait_for("every run waits for a node", all_blocked, seconds=900)
    time.sleep(35)
    before = len(operator_writes())
    time.sleep(65)
    idle_writes = operator_writes()[before:]
    pods = kubectl(f"get pods -n {namespace} --no-headers").count("\n")
    print(f"\n{RUNS} runs with {pods} pods: {len(idle_writes)} API writes in 65 s")

    # With a gate and a full backlog, each step's commit is what the next Job waits for.
    live = Run(namespace, "live").apply({"arena": {"gate": {"threshold": 0}}, "stop": {"iterations": 10}})
    live.wait("Complete")
    jobs = [
        entry for entry in operator_writes() if entry["verb"] == "create" and entry["objectRef"]["resource"] == "jobs"
    ]

    def created(role, iteration):
        ours = (entry for entry in jobs if entry["objectRef"].get("name", "").startswith(f"live-{role}-{iteration}-"))
        return seconds(next(ours)["stageTimestamp"])

    delays = []
    for record in store.journal(live.prefix):
        event = record["event"]
        if event["type"] == "trained":
            delays.append(created("arena", event["model"]["iteration"]) - seconds(record["time"]))
        elif event["type"] == "rated" and event["iteration"] < 10:
            delays.append(created("train", event["iteration"] + 1) - seconds(record["time"]))
    print(
        f"From a commit to the next Job, over {len(delays)} steps: median {statistics.median(delays):.2f} s, most {max(delays):.2f} s"
    )
    print(
        f"Operator memory: {operator_megabytes('VmRSS'):.0f} MB resident, {operator_megabytes('VmHWM'):.0f} MB at its peak"
    )
    assert not idle_writes and max(delays) < 2 and operator_megabytes("VmHWM") < 100
