//! Why a pod is not doing its work.
//!
//! A message must stay the same while the cause does, since each change of it is a write to the run's status.

use jiff::Timestamp;
use k8s_openapi::api::core::v1::{ContainerStateTerminated, ContainerStatus};
use kumite_plan::Step;

use super::jobs;
use crate::{
    objects::{Children, Marked, Pod},
    report::{Trouble, describe},
};

/// A container that has run for this long since its last crash counts as mended.
const STEADY_SECONDS: i64 = 60;

pub const QUEUED: &str = "Queued";

/// A pod that cannot start, or keeps crashing.
#[derive(Clone, Debug)]
pub struct Stall {
    /// The pod's step. Self-play has none.
    pub step: Option<Step>,
    pub trouble: Trouble,
    /// Seconds since the pod was asked for.
    pub age: i64,
}

impl Stall {
    fn new(step: Option<Step>, reason: &str, cause: &str, age: i64) -> Stall {
        let work = step.map_or_else(|| "self-play".to_owned(), describe);
        Stall { step, trouble: Trouble::new(reason, format!("A pod for {work} {cause}")), age }
    }

    /// A queue such as Kueue holds the Job back. That is no trouble, but self-play may be what fills the queue.
    pub fn queued(step: Step, age: i64) -> Stall {
        Stall::new(Some(step), QUEUED, "waits in a queue.", age)
    }

    /// The API server refused a pod, or its Job or Deployment.
    pub fn refused(step: Option<Step>, message: &str, age: i64) -> Stall {
        // What comes before names the pod, differently each time.
        let cause = message.split_once("is forbidden: ").map_or(message, |(_, cause)| cause);
        Stall::new(step, "PodRefused", &format!("is refused: {cause}"), age)
    }
}

/// What a container said as it ended, or failing that how it ended.
pub fn last_words(exit: &ContainerStateTerminated) -> String {
    let said = exit.message.as_deref().unwrap_or_default().trim();
    let tail = &said[said.ceil_char_boundary(said.len().saturating_sub(700))..];
    match (exit.reason.as_deref(), exit.exit_code) {
        (Some("OOMKilled"), _) => "it ran out of memory; raise its limit, or lower window.samples".into(),
        (_, status @ (1 | 2)) if tail.is_empty() => format!("exit status {status}"),
        (_, 1 | 2) => tail.into(),
        (_, status) => format!("exit status {status}. {tail}").trim_end().into(),
    }
}

/// The pods of the due steps that are stalled, and then those of self-play.
pub fn stalls(children: &Children, due: &[Step], now: Timestamp) -> Vec<Stall> {
    let jobs = due.iter().filter_map(|&step| Some((step, jobs::current(children, step)?)));
    let of_steps = jobs.flat_map(|(step, job)| children.pods_of(job).map(move |pod| (Some(step), pod)));
    let mut of_self_play: Vec<_> = children.self_play_pods().map(|pod| (None, pod)).collect();
    of_self_play.sort_by_key(|(_, pod)| &pod.metadata.name);
    let stall = |(step, pod): (_, &Pod)| {
        trouble(pod, now).map(|(reason, cause)| Stall::new(step, reason, &cause, pod.age(now)))
    };
    let mut stalls: Vec<_> =
        of_steps.chain(of_self_play).filter(|(_, pod)| !pod.is_leaving()).filter_map(stall).collect();
    if let Some(deployment) = &children.deployment {
        let refusals =
            deployment.status.conditions.iter().flatten().filter(|c| c.type_ == "ReplicaFailure" && c.status == "True");
        stalls.extend(
            refusals.map(|refusal| {
                Stall::refused(None, refusal.message.as_deref().unwrap_or_default(), deployment.age(now))
            }),
        );
    }
    stalls
}

fn trouble(pod: &Pod, now: Timestamp) -> Option<(&'static str, String)> {
    if let Some(message) = pod.unschedulable() {
        let cause = message.split(" preemption:").next().unwrap_or(message);
        return Some(("Unschedulable", format!("cannot be scheduled: {cause}")));
    }
    let mut containers = pod.status.init_container_statuses.iter().chain(&pod.status.container_statuses);
    containers.find_map(|container| cannot_start(container).or_else(|| keeps_crashing(container, now)))
}

fn cannot_start(container: &ContainerStatus) -> Option<(&'static str, String)> {
    let waiting = container.state.as_ref()?.waiting.as_ref()?;
    match waiting.reason.as_deref()? {
        "ErrImagePull" | "ImagePullBackOff" | "ErrImageNeverPull" | "InvalidImageName" => {
            Some(("ImageUnavailable", format!("cannot pull the image {:?}.", container.image)))
        }
        "CreateContainerConfigError" | "CreateContainerError" => {
            Some(("CannotStart", format!("cannot start: {}", waiting.message.as_deref().unwrap_or_default())))
        }
        _ => None,
    }
}

fn keeps_crashing(container: &ContainerStatus, now: Timestamp) -> Option<(&'static str, String)> {
    let state = container.state.as_ref().filter(|_| container.restart_count > 0)?;
    let since = state.running.as_ref().and_then(|running| running.started_at.as_ref());
    let recovering =
        |started: Timestamp| container.restart_count > 1 && now.duration_since(started).as_secs() < STEADY_SECONDS;
    let exit = state.terminated.as_ref().or(container.last_state.as_ref()?.terminated.as_ref())?;
    since
        .is_none_or(|started| recovering(started.0))
        .then(|| ("Crashing", format!("keeps crashing: {}", last_words(exit))))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn found(container: Value) -> Option<(&'static str, String)> {
        let pod = serde_json::from_value(json!({"status": {"containerStatuses": [container]}})).unwrap();
        trouble(&pod, "2026-01-01T00:10:00Z".parse().unwrap())
    }

    #[test]
    fn a_cause_reads_the_same_in_each_phase_of_its_back_off() {
        let pulling =
            |reason| found(json!({"image": "typo:1", "state": {"waiting": {"reason": reason, "message": reason}}}));
        assert_eq!(pulling("ErrImagePull"), pulling("ImagePullBackOff"));
        assert!(pulling("ErrImagePull").unwrap().1.contains("typo:1"));
        assert_eq!(pulling("ContainerCreating"), None);

        let exit = json!({"terminated": {"exitCode": 1, "message": "a GPU was asked for"}});
        let crashing = |state| found(json!({"restartCount": 3, "state": state, "lastState": exit}));
        let expected = Some(("Crashing", "keeps crashing: a GPU was asked for".to_owned()));
        assert_eq!(crashing(json!({"waiting": {"reason": "CrashLoopBackOff"}})), expected);
        assert_eq!(crashing(json!({"running": {"startedAt": "2026-01-01T00:09:59Z"}})), expected);
        assert_eq!(crashing(json!({"running": {"startedAt": "2026-01-01T00:00:00Z"}})), None);
    }
}
