//! One pass over one run: observe, decide, apply, report.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Mutex},
    time::Duration,
};

use jiff::Timestamp;
use kube::{ResourceExt, runtime::controller::Action};
use kumite_api::{
    Manifest, Role,
    status::{Phase, TrainingRunStatus},
};
use kumite_plan::{Plan, Stage, Step};
use serde::Deserialize;

use crate::{
    access::{Clients, choose_storage, run_storage},
    cluster::{Cluster, Refusals},
    config::Config,
    metrics::Metrics,
    objects::{Children, Marked, RUN_UID, RunObject},
    report::{self, Findings, INVALID_SPEC, Note, STORED_RUN_DIFFERS, Trouble},
    stored::{RETENTION_RECHECK, Stored},
    workloads::{
        Blueprint,
        health::{self, QUEUED, Stall},
        jobs::{self, Order},
        selector,
        self_play::{IDLE_SECONDS, Size, Wait},
    },
};

/// The store sends no news, so it is polled: often while a pod could be writing to it, and seldom otherwise.
const WHILE_PODS_RUN: Duration = Duration::from_secs(1);
const WHILE_BLOCKED: Duration = Duration::from_secs(5);
const WHILE_PODS_WAIT: Duration = Duration::from_secs(30);
/// A pod may go without a node for this long before the status says so. Handing a GPU over takes a moment.
const SCHEDULING_SECONDS: i64 = 15;
/// A Job with no pod after this long has been refused one.
const CREATION_SECONDS: i64 = 2;

pub struct Operator {
    config: Config,
    cluster: Cluster,
    clients: Clients,
    pub metrics: Arc<Metrics>,
    /// By the run's UID.
    memories: Mutex<HashMap<String, Memory>>,
}

/// What is kept of a run from pass to pass. It only saves requests.
#[derive(Default)]
struct Memory {
    stored: Stored,
    refusals: Refusals,
}

impl Operator {
    pub fn new(config: Config, cluster: Cluster, metrics: Arc<Metrics>) -> Operator {
        Operator { config, cluster, metrics, clients: Clients::default(), memories: Mutex::default() }
    }

    fn memories(&self) -> std::sync::MutexGuard<'_, HashMap<String, Memory>> {
        self.memories.lock().expect("nothing panics with the lock held")
    }

    pub fn forget_all_but(&self, runs: &[Arc<RunObject>]) {
        let uids: HashSet<_> = runs.iter().filter_map(|run| run.metadata.uid.as_ref()).collect();
        self.memories().retain(|uid, _| uids.contains(uid));
        self.metrics.forget_all_but(&uids);
    }
}

pub async fn reconcile(run: Arc<RunObject>, operator: Arc<Operator>) -> kube::Result<Action> {
    // There is no finalizer: the children go with their owner, and the stored run stays.
    if run.is_leaving() {
        return Ok(Action::await_change());
    }
    let (cluster, uid) = (&operator.cluster, run.uid().unwrap_or_default());
    let now = Timestamp::now();
    let (children, leftovers) = cluster.children(&run, now);
    cluster.release(&leftovers).await?;

    let before = TrainingRunStatus::deserialize(&run.status).unwrap_or_default();
    let labels: Vec<_> = selector(&run, Role::SelfPlay).iter().map(|(key, value)| format!("{key}={value}")).collect();
    let replicas = children.self_play_pods().filter(|pod| !pod.is_leaving()).count() as u32;
    let found = Findings { selector: labels.join(","), replicas, ..Findings::default() };
    // The controller never runs two passes over one run at once.
    let memory = operator.memories().remove(&uid).unwrap_or_default();
    let mut pass = Pass { operator: &operator, run: &run, children, memory, found, now, again_in: RETENTION_RECHECK };
    let outcome = pass.go(&before).await;
    operator.memories().insert(uid, pass.memory);
    outcome?;

    let head = pass.found.head.clone();
    let (status, notes) = report::status(&before, run.metadata.generation.unwrap_or(0), pass.found, pass.now);
    operator.metrics.observe(&run, &status, head.as_deref());
    if status != before && cluster.write_status(&run, &status).await? {
        for note in notes {
            cluster.publish(&run, note).await;
        }
    }
    Ok(Action::requeue(pass.again_in))
}

struct Pass<'a> {
    operator: &'a Operator,
    run: &'a RunObject,
    children: Children,
    memory: Memory,
    found: Findings,
    now: Timestamp,
    again_in: Duration,
}

impl Pass<'_> {
    fn come_back_within(&mut self, time: Duration) {
        self.again_in = self.again_in.min(time);
    }

    /// Seconds since the run's newest record.
    fn quiet_seconds(&self) -> i64 {
        self.found.head.as_ref().map_or(0, |head| self.now.duration_since(head.time).as_secs())
    }

    async fn fail(&mut self, trouble: Trouble) -> kube::Result<()> {
        self.found.failure = Some(trouble);
        self.operator.cluster.release(&self.children).await?;
        self.memory.stored.pause().await;
        Ok(())
    }

    async fn go(&mut self, before: &TrainingRunStatus) -> kube::Result<()> {
        let (Operator { config, cluster, clients, .. }, run) = (self.operator, self.run);
        let manifest = match Manifest::new(&run.name_any(), None, &run.spec) {
            Ok(manifest) => manifest,
            Err(problems) => return self.fail(Trouble::new(INVALID_SPEC, problems.to_string())).await,
        };
        let storage = match choose_storage(config, manifest.spec.storage.as_ref()) {
            Ok(storage) => storage,
            Err(trouble) => return self.fail(trouble).await,
        };
        let own_storage = run_storage(&storage, run);
        let blueprint = Blueprint { config, run, manifest: &manifest, storage: &own_storage };
        self.found.location = Some(format!("s3://{}/{}", own_storage.bucket, own_storage.prefix));
        self.found.suspended = manifest.spec.suspend;
        // The Jobs of a failed run are deleted, so its status is what remembers why.
        if before.failed_revision == Some(manifest.revision()) {
            let failed = before.conditions.iter().find(|condition| condition.type_ == "Failed");
            self.found.failure = failed.map(|failed| Trouble::new(&failed.reason, &failed.message));
            self.found.failed_revision.clone_from(&before.failed_revision);
        }

        // Suspending and scaling come first, so that they work while the store is out.
        let halted = self.found.suspended || self.found.failure.is_some();
        let size = blueprint.size(&self.children, self.memory.stored.pace);
        if halted {
            cluster.release(&self.children).await?;
        } else if self
            .children
            .deployment
            .as_deref()
            .is_some_and(|deployment| Size::of(deployment).wanted != size.wanted)
        {
            _ = self.apply_self_play(blueprint, size, None).await?;
        }

        let settle = async {
            self.memory.stored.open(cluster, clients, run, &storage).await?;
            self.memory.stored.settle(&manifest, halted).await
        };
        let settled = match settle.await {
            Ok(settled) => settled,
            Err(trouble) => {
                self.come_back_within(WHILE_BLOCKED);
                if [STORED_RUN_DIFFERS, INVALID_SPEC].contains(&trouble.reason.as_str()) {
                    return self.fail(trouble).await;
                }
                self.found.storage = Some(Err(trouble));
                let outage = before
                    .conditions
                    .iter()
                    .find(|condition| condition.type_ == "StorageReady" && condition.status == "False");
                if outage.is_some_and(|outage| {
                    self.now.duration_since(outage.last_transition_time.0).as_secs() >= IDLE_SECONDS
                }) {
                    cluster.release(&self.children).await?;
                }
                return Ok(());
            }
        };
        (self.found.storage, self.found.stage) = (Some(Ok(())), Some(settled.plan.stage));
        self.found.head.clone_from(&settled.head);
        match settled.plan.stage {
            _ if halted => {}
            Stage::Complete => {
                cluster.release(&self.children).await?;
                if let Some(head) = settled.head.as_ref().filter(|_| before.phase != Phase::Complete) {
                    self.memory.stored.write_events(head).await;
                }
            }
            _ => {
                self.run_workloads(blueprint, &settled.plan, blueprint.size(&self.children, self.memory.stored.pace))
                    .await?;
            }
        }
        if settled.head.is_some() {
            let (report, swept) =
                self.memory.stored.retain(&manifest.spec.retention, settled.plan.sweep.as_ref()).await;
            if swept || report.as_ref().is_none_or(|report| !report.healthy) {
                self.come_back_within(if swept { WHILE_PODS_RUN } else { WHILE_PODS_WAIT });
            }
            self.found.retention = report;
        }
        Ok(())
    }

    async fn run_workloads(&mut self, blueprint: Blueprint<'_>, plan: &Plan, size: Size) -> kube::Result<()> {
        let cluster = &self.operator.cluster;
        let placed = || self.children.self_play_pods().filter(|pod| pod.spec.node_name.is_some());
        let (holds_room, mut plan) = (placed().next().is_some(), plan.clone());
        // An online trainer that took the last GPU would wait for ever for games.
        if plan.trainer_needs_games && placed().all(|pod| pod.is_leaving()) {
            for step in plan.steps.extract_if(.., |step| step.role() == Role::Train).collect::<Vec<_>>() {
                if let Some(job) = jobs::current(&self.children, step).filter(|job| !job.is_leaving()) {
                    cluster.delete(job).await?;
                }
            }
            plan.stage = Stage::SelfPlay;
        }
        let (plan, mut stalls) = (&plan, Vec::new());
        for &step in &plan.steps {
            stalls.extend(self.run_step(blueprint, step).await?);
        }
        stalls.extend(health::stalls(&self.children, &plan.steps, self.now));
        for job in jobs::surplus(&self.children, &plan.steps) {
            cluster.delete(job).await?;
        }
        if plan.self_play {
            let quiet_seconds = self.quiet_seconds();
            let (size, note) =
                blueprint.make_room(size, &self.children, &Wait { plan, stalls: &stalls, quiet_seconds }, self.now);
            stalls.extend(self.apply_self_play(blueprint, size, note).await?);
        } else if let Some(deployment) = &self.children.deployment {
            cluster.delete(deployment.as_ref()).await?;
        }

        let any_runs = self.children.pods.iter().any(|pod| pod.is_running());
        self.come_back_within(if any_runs { WHILE_PODS_RUN } else { WHILE_PODS_WAIT });
        let playing = self.children.self_play_pods().any(|pod| pod.is_running());
        let is_passing = |stall: &Stall| {
            stall.trouble.reason == "Unschedulable" && stall.age < SCHEDULING_SECONDS
                || holds_room && blueprint.could_relieve(stall)
        };
        if stalls.iter().any(is_passing) {
            self.come_back_within(WHILE_BLOCKED);
        }
        // The run waits for self-play if none is going on, and for any step once there is no self-play to wait for.
        let is_awaited = |stall: &Stall| match stall.step {
            Some(step) => plan.stage == Stage::Step(step) || !playing,
            None => plan.stage == Stage::SelfPlay && (!playing || stall.trouble.reason == "Crashing"),
        };
        let lasting = stalls.into_iter().filter(|stall| !is_passing(stall) && stall.trouble.reason != QUEUED);
        let worst = lasting.min_by_key(|stall| !is_awaited(stall));
        self.found.stall = worst.map(|stall| (stall.trouble.clone(), is_awaited(&stall)));
        Ok(())
    }

    /// Returns a stall if the step's Job or pod is refused.
    async fn run_step(&mut self, blueprint: Blueprint<'_>, step: Step) -> kube::Result<Option<Stall>> {
        let cluster = &self.operator.cluster;
        match blueprint.order(step, &self.children, self.now) {
            Order::Wait(seconds) => self.come_back_within(Duration::from_secs(seconds)),
            Order::Fail(trouble) => {
                // The next pass, which finds this in the status, deletes the evidence.
                (self.found.failure, self.found.failed_revision) = (Some(trouble), Some(blueprint.manifest.revision()));
            }
            Order::Create(job, note) => {
                match self.memory.refusals.send(&job, cluster.create_job(self.run, &job)).await? {
                    Ok(true) => cluster.publish(self.run, note).await,
                    Ok(false) => {}
                    Err(message) => return Ok(Some(Stall::refused(Some(step), &message, self.quiet_seconds()))),
                }
            }
            Order::Keep => {
                let is_podless = |job: &&_| self.children.pods_of(job).all(|pod| pod.is_over());
                let Some(job) = jobs::current(&self.children, step).filter(is_podless) else {
                    return Ok(None);
                };
                let age = job.age(self.now);
                if job.spec.suspend && age >= SCHEDULING_SECONDS {
                    return Ok(Some(Stall::queued(step, age)));
                }
                if age >= CREATION_SECONDS
                    && let Some(message) = cluster.creation_failure(job).await?
                {
                    return Ok(Some(Stall::refused(Some(step), &message, age)));
                }
                self.come_back_within(Duration::from_secs(age.max(CREATION_SECONDS) as u64));
            }
        }
        Ok(None)
    }

    /// Returns a stall if the Deployment is refused.
    async fn apply_self_play(
        &mut self,
        blueprint: Blueprint<'_>,
        size: Size,
        note: Option<Note>,
    ) -> kube::Result<Option<Stall>> {
        let (cluster, name) = (&self.operator.cluster, blueprint.deployment_name());
        if self.children.deployment.is_none()
            && let Some(unknown) = cluster.find_deployment(self.run, &name).await?
        {
            if Some(unknown.label(RUN_UID)) != self.run.metadata.uid.as_deref() {
                self.come_back_within(WHILE_BLOCKED);
                let is_foreign = unknown.label(RUN_UID).is_empty();
                return Ok(is_foreign
                    .then(|| Stall::refused(None, &format!("a Deployment {name:?} of someone else's exists"), 0)));
            }
            self.children.deployment = Some(Arc::new(unknown));
        }
        let existing = self.children.deployment.clone();
        let Some(deployment) = blueprint.deployment(size, existing.as_deref()) else { return Ok(None) };
        match self.memory.refusals.send(&deployment, cluster.apply_deployment(self.run, &name, &deployment)).await? {
            Ok(applied) => self.children.deployment = Some(Arc::new(applied)),
            Err(message) => return Ok(Some(Stall::refused(None, &message, 0))),
        }
        let was_scaled = existing.is_none_or(|existing| Size::of(&existing).wanted != size.wanted);
        let scaled = was_scaled.then(|| Note::normal("Scaled", format!("Self-play gets {} replicas.", size.wanted)));
        for note in scaled.into_iter().chain(note) {
            cluster.publish(self.run, note).await;
        }
        Ok(None)
    }
}
