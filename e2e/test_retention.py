"""The bucket stops growing."""

from harness.kube import wait_for
from harness.run import Run
from harness.store import BUCKET

OWNERS_RULE = {"ID": "logs", "Status": "Enabled", "Filter": {"Prefix": "logs/"}, "Expiration": {"Days": 30}}
SPEC = {"window": {"iterations": 1}, "retention": {"minimumAgeDays": 0, "checkpoints": {"last": 1, "every": 2}}}


def test_a_lifecycle_pass_takes_what_is_retired_and_leaves_each_window_whole(store, namespace):
    client = store.client()
    client.put_bucket_lifecycle_configuration(Bucket=BUCKET, LifecycleConfiguration={"Rules": [OWNERS_RULE]})
    finished = Run(namespace, "finished").apply(SPEC | {"stop": {"iterations": 5}})
    suspended = Run(namespace, "suspended").apply(SPEC)
    suspended.wait_for_iteration(4)
    suspended.edit({"suspend": True})
    finished.wait("Complete")

    def swept_state(run):
        state = store.journal(run.prefix)[-1]["state"]
        swept = state["swept"]["shards"], state["swept"]["checkpoints"]["below"]
        return state if swept == (state["watermark"], state["latest"]["iteration"]) else None

    states, before = {}, {}
    for run in [finished, suspended]:
        run.wait_until_empty()
        run.wait("RetentionHealthy", reason="RuleInForce")
        states[run.name] = wait_for("tagging has caught up", lambda run=run: swept_state(run))
        before[run.name] = store.shards(run.prefix)
        assert before[run.name][0] == 0, "the operator only tags"

    store.run_lifecycle_pass()
    for run in [finished, suspended]:
        state = states[run.name]
        assert 0 < state["watermark"] <= state["window"]["start"]
        assert store.shards(run.prefix) == before[run.name][state["watermark"] :]
    kept = {int(key.rsplit("/", 1)[1][:7]) for key in store.keys(f"{finished.prefix}/checkpoints/")}
    assert kept == {2, 4, 5} | {states["finished"]["anchor"]["model"]["iteration"]} - {0}
    assert OWNERS_RULE in client.get_bucket_lifecycle_configuration(Bucket=BUCKET)["Rules"]

    # It goes on from its window, past a shard that is not one.
    client.put_object(
        Bucket=BUCKET, Key=f"{suspended.prefix}/shards/{before['suspended'][-1] + 1:010}.shard", Body=b"x"
    )
    threat = OWNERS_RULE | {"ID": "everything", "Filter": {"Prefix": namespace}}
    client.put_bucket_lifecycle_configuration(Bucket=BUCKET, LifecycleConfiguration={"Rules": [threat]})
    suspended.edit({"suspend": False, "retention": {"minimumAgeDays": 1}})
    assert "everything" in suspended.wait("RetentionHealthy", "False", "RuleThreatensRun")
    assert "is not a shard" in suspended.wait("ShardsIntact", "False")
    suspended.wait_for_iteration(states["suspended"]["latest"]["iteration"] + 2)
    assert suspended.events("RuleThreatensRun") and len(suspended.events("ShardSetAside")) == 1
    assert not any(event["setAside"] for event in store.events(suspended.prefix, "trained"))
    assert threat in client.get_bucket_lifecycle_configuration(Bucket=BUCKET)["Rules"]
