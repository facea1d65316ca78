"""The chart's S3 server, read with no code of Kumite's."""

import json
import os
import subprocess
from typing import TYPE_CHECKING

import boto3

from . import release
from .kube import ROOT, Tree, kubectl

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

BUCKET = "runs"
KUMITE = ROOT / "target" / "release" / "kumite"


class Store:
    """Reaches the server through a forwarded port, which is made anew when the server's pod is."""

    def __init__(self) -> None:
        self._forward: subprocess.Popen[str] | None = None
        self._pod = ""
        self._endpoint = ""

    def close(self) -> None:
        if self._forward:
            self._forward.kill()
            self._forward.wait()

    def endpoint(self) -> str:
        [pod] = [pod["metadata"]["name"] for pod in release.pods("store")]
        if pod != self._pod or not self._forward or self._forward.poll() is not None:
            self.close()
            command = ["kubectl", "port-forward", "-n", release.NAMESPACE, pod, ":8333"]
            self._forward = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
            assert self._forward.stdout
            self._pod, self._endpoint = pod, "http://" + self._forward.stdout.readline().split()[2]
        return self._endpoint

    def client(self) -> "S3Client":
        return boto3.client(
            "s3",
            endpoint_url=self.endpoint(),
            region_name="us-east-1",
            aws_access_key_id=release.KEY_ID,
            aws_secret_access_key=release.SECRET,
        )

    def keys(self, prefix: str) -> list[str]:
        pages = self.client().get_paginator("list_objects_v2").paginate(Bucket=BUCKET, Prefix=prefix)
        return [entry["Key"] for page in pages for entry in page.get("Contents", [])]

    def journal(self, run: str) -> list[Tree]:
        """A run's records, oldest first."""
        client = self.client()
        bodies = (client.get_object(Bucket=BUCKET, Key=key)["Body"] for key in self.keys(f"{run}/journal/"))
        return [json.load(body)["content"] for body in bodies][::-1]

    def events(self, run: str, kind: str) -> list[Tree]:
        return [record["event"] for record in self.journal(run) if record["event"]["type"] == kind]

    def shards(self, run: str) -> list[int]:
        return [int(key.rsplit("/", 1)[1].removesuffix(".shard")) for key in self.keys(f"{run}/shards/")]

    def audit(self, run: str, iterations: int) -> None:
        """Each iteration is committed once, and each shard is new to exactly one of them, or still waiting."""
        begun, trained = self.events(run, "begun"), self.events(run, "trained")
        assert [event["iteration"] for event in begun] == list(range(1, iterations + 1))
        assert [event["model"]["iteration"] for event in trained] == list(range(1, iterations + 1))
        rated = [event["iteration"] for event in self.events(run, "rated")]
        assert rated == sorted(set(rated)) and rated[-1] == iterations
        assert not any(event["setAside"] for event in begun + trained)

        taken = [number for event in begun for number in range(event["shards"]["start"], event["shards"]["end"])]
        stored, client = self.shards(run), self.client()
        assert stored == list(range(len(stored))) and taken == stored[: len(taken)]
        headers = []
        for key in self.keys(f"{run}/shards/"):
            shard = client.get_object(Bucket=BUCKET, Key=key)["Body"].read()
            headers.append(json.loads(shard[12 : 12 + int.from_bytes(shard[8:12], "little")])["content"])
        assert len({header["id"] for header in headers}) == len(stored)
        assert sum(header["samples"] for header in headers[: len(taken)]) == sum(event["samples"] for event in begun)

    def run_lifecycle_pass(self) -> None:
        order = "s3.lifecycle.run-shard -shards 0-15 -s3 127.0.0.1:18333 -events 0 -runtime 20s\n"
        shell = "weed shell -master=127.0.0.1:9333"
        kubectl(f"exec -i -n {release.NAMESPACE} deployment/kumite-store -- {shell}", text=order)

    def kumite(self, *arguments: object, text: str = "") -> str:
        """Runs the command line on this machine, against this server."""
        access = {"AWS_ACCESS_KEY_ID": release.KEY_ID, "AWS_SECRET_ACCESS_KEY": release.SECRET}
        environment = os.environ | access | {"AWS_ENDPOINT_URL": self.endpoint()}
        command = [str(word) for word in (KUMITE, *arguments)]
        return subprocess.run(
            command, input=text, env=environment, stdout=subprocess.PIPE, text=True, check=True
        ).stdout
