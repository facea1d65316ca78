//! The Jobs of a run's steps.
//!
//! A Job is one attempt. The operator counts attempts itself, because Kubernetes takes a deleted pod for a failure
//! and waits ever longer after each. A Job is never changed: an edit reaches the next one.

use jiff::Timestamp;
use kube::ResourceExt;
use kumite_api::{
    Role,
    exit::{MISTAKE, STORE_OUT},
    text::digest,
};
use kumite_plan::Step;
use serde_json::{Value, json};

use super::{Blueprint, health::last_words};
use crate::{
    objects::{ATTEMPT, Children, FAILURES, ITERATION, Job, Marked, Pod, REVISION, ROLE},
    report::{Note, Trouble, describe},
};

/// Finished Jobs of each role that are kept for their logs.
const HISTORY: usize = 2;

/// What to do about a step that is due.
#[derive(Debug)]
pub enum Order {
    /// Its Job is under way.
    Keep,
    /// Its next attempt is due in so many seconds.
    Wait(u64),
    /// Create this Job, and say why.
    Create(Value, Note),
    /// Give up.
    Fail(Trouble),
}

enum Ending {
    /// By nothing that the step did, and with what is known of the cause.
    Interrupted(String),
    Failed {
        cause: String,
        certain: bool,
    },
}

fn is_for(job: &Job, step: Step) -> bool {
    job.label(ROLE) == step.role().name() && job.label(ITERATION) == step.iteration().to_string()
}

fn attempt(job: &Job) -> u32 {
    job.annotation(ATTEMPT).unwrap_or(0)
}

/// The newest attempt at a step.
pub fn current(children: &Children, step: Step) -> Option<&Job> {
    let attempts = children.jobs.iter().map(AsRef::as_ref).filter(|job| is_for(job, step));
    attempts.max_by_key(|job| (attempt(job), job.creation_timestamp(), job.name_any()))
}

/// Whether the node, and not the program, ended the pod.
fn was_disrupted(pod: &Pod) -> bool {
    let reason = pod.status.reason.as_str();
    pod.is_leaving()
        // The kubelet's own eviction is for using too much, which the next pod would do too.
        || pod.condition("DisruptionTarget", "True").is_some() && reason != "Evicted"
        || reason.starts_with("OutOf")
        || matches!(
            reason,
            "UnexpectedAdmissionError" | "NodeAffinity" | "NodeLost" | "NodeShutdown" | "Shutdown" | "Terminated"
        )
}

/// How a Job ended whose step has no record, if it has ended.
fn ending(children: &Children, job: &Job, deadline: kumite_api::Duration) -> Option<Ending> {
    let Some(pod) = children.pods_of(job).find(|pod| !was_disrupted(pod)) else {
        let is_stranded = children.lost_pods.iter().any(|pod| pod.belongs_to(job)) && !job.spec.suspend;
        let said = children.pods_of(job).map(|pod| pod.status.message.as_str()).find(|message| !message.is_empty());
        let cause = said.unwrap_or("its pod was taken away.").to_owned();
        return (job.is_finished() || job.is_leaving() || is_stranded).then_some(Ending::Interrupted(cause));
    };
    let has_sidecars = pod.status.container_statuses.len() > 1;
    let (cause, certain) = match pod.exit() {
        _ if pod.status.reason == "DeadlineExceeded" => {
            let said = pod.exit().map(last_words).map(|words| format!(", and ended with: {words}"));
            (format!("it ran past its deadline of {deadline}{}", said.unwrap_or_default()), false)
        }
        _ if pod.status.reason == "Evicted" => (format!("its pod was evicted: {}", pod.status.message), false),
        // Until the pod's phase follows, the kubelet may not have said that it stopped the container itself.
        _ if !pod.is_over() && !has_sidecars => return None,
        Some(exit) if exit.exit_code == STORE_OUT => return Some(Ending::Interrupted(last_words(exit))),
        Some(exit) if exit.exit_code == 0 => ("it ended without a record in the store".into(), false),
        Some(exit) => (last_words(exit), exit.exit_code == MISTAKE),
        None if pod.is_over() => (format!("its pod failed: {} {}", pod.status.reason, pod.status.message), false),
        None => return None,
    };
    Some(Ending::Failed { cause, certain })
}

impl Blueprint<'_> {
    /// `children` must have been read before the store, or a Job that has just committed would seem to have failed.
    pub fn order(&self, step: Step, children: &Children, now: Timestamp) -> Order {
        let (template, limits, work) = (self.step_template(step), self.manifest.spec.jobs, describe(step));
        let revision = digest(&json!([self.manifest.revision(), template]));
        let create = |attempt, failures, note| {
            Order::Create(self.job(step, template.clone(), &revision, attempt, failures), note)
        };
        let Some(job) = current(children, step) else {
            return create(0, 0, Note::normal("JobCreated", format!("Started {work}.")));
        };
        let (next, failures) = (attempt(job) + 1, job.annotation(FAILURES).unwrap_or(0));
        let has_begun =
            children.pods_of(job).any(|pod| pod.is_running() || pod.exit().is_some_and(|exit| exit.exit_code == 0));
        let ending = ending(children, job, limits.deadline);
        if job.annotation::<String>(REVISION).as_ref() != Some(&revision) && (ending.is_some() || !has_begun) {
            return create(next, 0, Note::normal("JobCreated", format!("Started {work} again, with the edited spec.")));
        }
        // Pauses count from the Job's creation, so only attempts that end quickly are followed by one.
        let (pause, failures, note) = match ending {
            None => return Order::Keep,
            Some(Ending::Interrupted(cause)) => {
                (1 << next.min(5), failures, Note::warning("JobInterrupted", format!("Started {work} again: {cause}")))
            }
            Some(Ending::Failed { cause, certain }) if certain || failures >= limits.retries => {
                let reason = match step {
                    Step::Init => "InitFailed",
                    Step::Train(_) => "TrainingFailed",
                    Step::Arena(_) => "ArenaFailed",
                };
                return Order::Fail(Trouble::new(
                    reason,
                    format!("Gave up {work} after attempt {}: {cause}", failures + 1),
                ));
            }
            Some(Ending::Failed { cause, .. }) => (
                5 << failures.min(6),
                failures + 1,
                Note::warning("JobFailed", format!("Started {work} again after a failure: {cause}")),
            ),
        };
        match pause - job.age(now) {
            left @ 1.. => Order::Wait(left as u64),
            _ => create(next, failures, note),
        }
    }

    fn step_template(&self, step: Step) -> Value {
        let argument = if step == Step::Init { json!(self.manifest.requested) } else { json!(step.iteration()) };
        // On the pod, and not on the Job, the deadline leaves out the wait for a node.
        let deadline = self.manifest.spec.jobs.deadline.seconds().min(i32::MAX as u64);
        let spec = json!({"restartPolicy": "Never", "activeDeadlineSeconds": deadline});
        let mut template = self.template(step.role(), Some(argument.to_string()), spec);
        template["metadata"]["labels"][ITERATION] = step.iteration().to_string().into();
        template
    }

    fn job(&self, step: Step, template: Value, revision: &str, attempt: u32, failures: u32) -> Value {
        // The same attempt always gets the same name, so creating it twice makes one Job.
        let suffix = digest(&json!([self.run.uid(), revision, attempt]));
        let name = format!("{}-{}-{}-{}", self.run.name_any(), step.role().name(), step.iteration(), &suffix[2..]);
        let annotations = json!({REVISION: revision, ATTEMPT: attempt.to_string(), FAILURES: failures.to_string()});
        let disruptions =
            json!({"action": "Ignore", "onPodConditions": [{"type": "DisruptionTarget", "status": "True"}]});
        json!({
            "apiVersion": "batch/v1",
            "kind": "Job",
            "metadata": self.metadata(&name, &template, annotations),
            "spec": {"backoffLimit": 0, "podFailurePolicy": {"rules": [disruptions]}, "template": template},
        })
    }
}

/// The Jobs to delete: old ones, and any that would hold on to a node for a step that is done.
pub fn surplus<'a>(children: &'a Children, due: &[Step]) -> Vec<&'a Job> {
    let is_current =
        |job: &Job| due.iter().filter_map(|&step| current(children, step)).any(|other| std::ptr::eq(other, job));
    let is_harmless = |job: &Job| {
        let is_superseded = due.iter().any(|&step| is_for(job, step));
        // A container that runs is about to exit. One that has exited beside a sidecar leaves its pod running.
        let ends_by_itself = |pod: &Pod| {
            pod.is_over()
                || !is_superseded
                    && (pod.is_running() || pod.exit().is_some() && pod.status.container_statuses.len() == 1)
        };
        job.is_finished() || children.pods_of(job).any(|pod| !was_disrupted(pod) && ends_by_itself(pod))
    };
    let mut surplus = Vec::new();
    for role in Role::ALL {
        let past =
            children.jobs.iter().map(AsRef::as_ref).filter(|job| job.label(ROLE) == role.name() && !is_current(job));
        let (mut harmless, holding): (Vec<&Job>, Vec<&Job>) = past.partition(|job| is_harmless(job));
        harmless.sort_by_key(|job| std::cmp::Reverse((job.label(ITERATION).parse::<u32>().ok(), attempt(job))));
        surplus.extend(holding.into_iter().chain(harmless.into_iter().skip(HISTORY)));
    }
    surplus
}

#[cfg(test)]
mod tests {
    use super::{
        super::testing::{Fixture, exited, running},
        *,
    };

    const STEP: Step = Step::Train(3);

    /// Creates the next attempt, gives it a pod, and returns its annotations.
    fn attempt_with(fixture: &mut Fixture, step: Step, status: Option<Value>) -> Value {
        let Order::Create(job, _) = fixture.order(step) else { panic!("{:?}", fixture.order(step)) };
        fixture.add_job(&job, status);
        job["metadata"]["annotations"].clone()
    }

    #[test]
    fn a_name_fits_a_label_and_is_the_same_until_the_job_exists() {
        let mut fixture = Fixture::new(json!({}));
        fixture.run.metadata.name = Some("a".repeat(kumite_api::crd::MAX_NAME_LENGTH));
        let name = || match fixture.order(Step::Train(9_999_999)) {
            Order::Create(job, _) => job["metadata"]["name"].as_str().unwrap().to_owned(),
            other => panic!("{other:?}"),
        };
        assert!(name() == name() && name().len() <= 63);
    }

    #[test]
    fn failures_use_up_the_retries_and_interruptions_do_not() {
        let mut fixture = Fixture::new(json!({"jobs": {"retries": 1}}));
        let mut evicted = exited(143, "");
        evicted["conditions"] = json!([{"type": "DisruptionTarget", "status": "True"}]);
        for status in [
            None,
            Some(evicted.clone()),
            Some(exited(STORE_OUT, "")),
            Some(json!({"phase": "Failed", "reason": "OutOfnvidia.com/gpu"})),
        ] {
            assert_eq!(attempt_with(&mut fixture, STEP, status)[FAILURES], "0");
        }
        evicted["reason"] = "Evicted".into();
        assert_eq!(attempt_with(&mut fixture, STEP, Some(evicted))[FAILURES], "0");
        assert_eq!(attempt_with(&mut fixture, STEP, Some(exited(1, "the disk is on fire")))[FAILURES], "1");
        let Order::Fail(trouble) = fixture.order(STEP) else { panic!() };
        assert!(trouble.reason == "TrainingFailed" && trouble.message.ends_with("the disk is on fire"), "{trouble:?}");

        fixture.edit(json!({"jobs": {"retries": 1}, "seed": 2}));
        assert_eq!(attempt_with(&mut fixture, STEP, Some(running()))[FAILURES], "0");
    }

    #[test]
    fn a_mistake_fails_at_once_and_a_quick_failure_waits() {
        let mut fixture = Fixture::new(json!({}));
        attempt_with(&mut fixture, Step::Init, Some(exited(MISTAKE, "unknown game")));
        assert!(matches!(fixture.order(Step::Init), Order::Fail(trouble) if trouble.reason == "InitFailed"));
        attempt_with(&mut fixture, STEP, Some(exited(1, "")));
        assert!(matches!(fixture.blueprint().order(STEP, &fixture.children, Timestamp::UNIX_EPOCH), Order::Wait(5)));
    }

    #[test]
    fn an_edit_replaces_a_job_that_is_stuck_and_spares_one_that_runs() {
        let mut fixture = Fixture::new(json!({}));
        attempt_with(&mut fixture, STEP, Some(running()));
        attempt_with(&mut fixture, Step::Arena(2), Some(json!({"phase": "Pending"})));
        assert!(matches!(fixture.order(Step::Arena(2)), Order::Keep));
        fixture.edit(json!({"pod": {"image": "mended"}}));
        assert!(matches!(fixture.order(STEP), Order::Keep));
        attempt_with(&mut fixture, Step::Arena(2), Some(running()));
        let surplus = surplus(&fixture.children, &[STEP, Step::Arena(2)]);
        assert_eq!(surplus.iter().map(|job| (job.label(ROLE), attempt(job))).collect::<Vec<_>>(), [("arena", 0)]);
    }

    #[test]
    fn a_pod_on_a_dead_node_is_not_waited_for() {
        let mut fixture = Fixture::new(json!({}));
        attempt_with(&mut fixture, STEP, Some(running()));
        fixture.children.lost_pods = std::mem::take(&mut fixture.children.pods);
        assert_eq!(attempt_with(&mut fixture, STEP, Some(running()))[FAILURES], "0");
        assert_eq!(surplus(&fixture.children, &[STEP]).len(), 1);
    }

    #[test]
    fn a_job_that_a_queue_has_suspended_is_no_failure() {
        let mut fixture = Fixture::new(json!({}));
        attempt_with(&mut fixture, STEP, Some(running()));
        fixture.children.pods.clear();
        std::sync::Arc::make_mut(&mut fixture.children.jobs[0]).spec.suspend = true;
        assert!(matches!(fixture.order(STEP), Order::Keep));
    }

    #[test]
    fn old_jobs_go_and_so_does_one_that_a_sidecar_keeps_alive() {
        let mut fixture = Fixture::new(json!({}));
        (1..=4).for_each(|iteration| _ = attempt_with(&mut fixture, Step::Train(iteration), Some(exited(0, ""))));
        let mut meshed = exited(0, "");
        meshed["phase"] = "Running".into();
        meshed["containerStatuses"].as_array_mut().unwrap().push(json!({"name": "proxy"}));
        attempt_with(&mut fixture, Step::Train(5), Some(meshed));
        let surplus = surplus(&fixture.children, &[]);
        assert_eq!(surplus.iter().map(|job| job.label(ITERATION)).collect::<Vec<_>>(), ["5", "2", "1"]);
    }
}
