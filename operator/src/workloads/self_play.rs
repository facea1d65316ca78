//! The self-play Deployment, and how many replicas it gets.

use jiff::Timestamp;
use kube::ResourceExt;
use kumite_api::{Role, text::digest};
use kumite_plan::{Pace, Plan, Stage};
use serde_json::{Value, json};

use super::{
    Blueprint,
    health::{QUEUED, Stall},
    selector,
};
use crate::{
    objects::{CAPPED_AT, Children, Deployment, Marked, REPLICA_CAP, REVISION, WANTED_REPLICAS},
    report::{Note, describe},
};

/// The time for a pod to leave and the scheduler to try again, before more replicas are given up.
const SETTLE_SECONDS: i64 = 20;
const RATING_SECONDS: i64 = 120;
/// Self-play has nobody to play for while the run is blocked. After this long it gives up its pods.
pub const IDLE_SECONDS: i64 = 300;

/// What a run is waiting for.
pub struct Wait<'a> {
    pub plan: &'a Plan,
    pub stalls: &'a [Stall],
    /// Seconds since its newest record.
    pub quiet_seconds: i64,
}

/// How many replicas there should be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// By the spec, or by the autoscaler.
    pub wanted: u32,
    /// A lower number, and when it was set, while a step needs the room.
    pub cap: Option<(u32, Timestamp)>,
}

impl Size {
    /// The size that a Deployment was last given.
    pub fn of(deployment: &Deployment) -> Size {
        let wanted = deployment.annotation(WANTED_REPLICAS).unwrap_or(deployment.spec.replicas);
        Size { wanted, cap: deployment.annotation(REPLICA_CAP).zip(deployment.annotation(CAPPED_AT)) }
    }

    pub fn replicas(self) -> u32 {
        self.cap.map_or(self.wanted, |(cap, _)| cap.min(self.wanted))
    }
}

impl Blueprint<'_> {
    pub fn deployment_name(&self) -> String {
        format!("{}-{}", self.run.name_any(), Role::SelfPlay.name())
    }

    /// The size by the spec and the pace. A cap stays as it is.
    pub fn size(&self, children: &Children, pace: Option<Pace>) -> Size {
        let (settings, before) = (&self.manifest.spec.self_play, children.deployment.as_deref().map(Size::of));
        let autoscaled =
            settings.autoscale.map(|range| Pace::replicas(pace, before.map_or(0, |size| size.wanted), range));
        Size { wanted: autoscaled.unwrap_or(settings.replicas), cap: before.and_then(|size| size.cap) }
    }

    /// Lowers the cap if a step lacks what self-play holds, and lifts it once no step needs the room.
    ///
    /// Pod priorities could do this, but they need a cluster-wide class, and would evict other people's pods too.
    pub fn make_room(&self, size: Size, children: &Children, wait: &Wait, now: Timestamp) -> (Size, Option<Note>) {
        let stall_of = |step| wait.stalls.iter().find(|stall| stall.step == Some(step));
        let step = match (wait.plan.stage, &wait.plan.steps[..]) {
            (Stage::Step(step), _) => step,
            // A rating that is off the critical path gets a while to find room, and then training goes on without it.
            (_, &[step]) if wait.quiet_seconds < RATING_SECONDS || stall_of(step).is_none() => step,
            _ => return (Size { cap: None, ..size }, None),
        };
        // An online trainer needs a replica beside it, until all its games are in.
        let fewest = u32::from(wait.plan.trainer_needs_games && wait.plan.stage == Stage::Step(step));
        let size = Size { cap: size.cap.map(|(cap, since)| (cap.max(fewest), since)), ..size };
        let Some(stall) = stall_of(step).filter(|_| size.replicas() > fewest) else { return (size, None) };
        if fewest == 0 && stall.age >= IDLE_SECONDS && wait.plan.stage == Stage::Step(step) {
            let text = format!("Self-play stops, since its games wait for {}, which is stalled.", describe(step));
            return (Size { cap: Some((0, now)), ..size }, Some(Note::normal("Idled", text)));
        }
        let is_leaving = children.self_play_pods().any(|pod| pod.is_leaving());
        let settling =
            size.cap.is_some_and(|(_, since)| is_leaving || now.duration_since(since).as_secs() < SETTLE_SECONDS);
        if settling || !self.could_relieve(stall) {
            return (size, None);
        }
        let gpus = |role| self.manifest.spec.pod_for(role).gpus.unwrap_or(0).max(1);
        let placed =
            children.self_play_pods().filter(|pod| pod.spec.node_name.is_some() && !pod.is_leaving()).count() as u32;
        // Counting from the pods that have a node also drops those that would race the step for the room.
        let cap =
            placed.min(size.replicas()).saturating_sub(gpus(step.role()).div_ceil(gpus(Role::SelfPlay))).max(fewest);
        let text = format!("Self-play goes down to {cap} replicas, to make room for {}.", describe(step));
        (Size { cap: Some((cap, now)), ..size }, Some(Note::normal("MadeRoom", text)))
    }

    /// Whether a step is short of something that self-play pods take.
    pub fn could_relieve(&self, stall: &Stall) -> bool {
        let (resources, message) = (self.resources(Role::SelfPlay), &stall.trouble.message);
        let mut taken = ["requests", "limits"].into_iter().flat_map(|kind| resources[kind].as_object()).flatten();
        let is_short = taken.any(|(resource, _)| message.contains(&format!("Insufficient {resource}")));
        let is_rationed = stall.trouble.reason == QUEUED || message.contains("exceeded quota");
        stall.step.is_some() && (is_short || is_rationed || message.contains("Too many pods"))
    }

    /// The Deployment to apply, unless the one that exists is right.
    pub fn deployment(&self, size: Size, existing: Option<&Deployment>) -> Option<Value> {
        let template = self.template(Role::SelfPlay, None, json!({}));
        let revision = digest(&template);
        let is_right = |existing: &Deployment| {
            existing.annotation::<String>(REVISION).as_ref() == Some(&revision)
                && (Size::of(existing), existing.spec.replicas) == (size, size.replicas())
        };
        if existing.is_some_and(is_right) {
            return None;
        }
        let mut annotations = json!({REVISION: revision, WANTED_REPLICAS: size.wanted.to_string()});
        if let Some((cap, since)) = size.cap {
            annotations[REPLICA_CAP] = cap.to_string().into();
            annotations[CAPPED_AT] = since.to_string().into();
        }
        Some(json!({
            "apiVersion": "apps/v1",
            "kind": "Deployment",
            "metadata": self.metadata(&self.deployment_name(), &template, annotations),
            "spec": {
                "replicas": size.replicas(),
                "revisionHistoryLimit": 1,
                "selector": {"matchLabels": selector(self.run, Role::SelfPlay)},
                // There may be no spare GPU for a surge, and no pod waits for another.
                "strategy": {"type": "RollingUpdate", "rollingUpdate": {"maxSurge": 0, "maxUnavailable": "100%"}},
                "template": template,
            },
        }))
    }
}

#[cfg(test)]
mod tests {
    use jiff::SignedDuration;
    use kumite_plan::Step;

    use super::{super::testing::Fixture, *};
    use crate::report::Trouble;

    const TRAIN: Step = Step::Train(2);
    const ARENA: Step = Step::Arena(1);
    const SHORT: &str = "0/1 nodes are available: 1 Insufficient nvidia.com/gpu.";
    const FULL: Size = Size { wanted: 8, cap: None };

    /// A run whose trainer is online.
    const ONLINE: Size = Size { wanted: 2, cap: None };

    /// The size when five of eight replicas have a node, and the first step has been stalled for so many seconds.
    fn after(size: Size, steps: &[Step], message: &str, seconds: i64) -> Size {
        let mut fixture = Fixture::new(json!({"pod": {"gpus": 1}, "training": {"pod": {"gpus": 2}}}));
        fixture.add_self_play_pods(5);
        let stage = if steps.contains(&TRAIN) { Stage::Step(TRAIN) } else { Stage::SelfPlay };
        let plan = Plan {
            commit: None,
            stage,
            steps: steps.to_vec(),
            self_play: true,
            trainer_needs_games: size.wanted == ONLINE.wanted,
            sweep: None,
        };
        let stall = |&step: &Step| match message {
            "" => None,
            QUEUED => Some(Stall::queued(step, seconds)),
            _ => Some(Stall { step: Some(step), trouble: Trouble::new("Unschedulable", message), age: seconds }),
        };
        let wait = Wait { plan: &plan, stalls: &Vec::from_iter(steps.first().and_then(stall)), quiet_seconds: seconds };
        let now = Timestamp::UNIX_EPOCH + SignedDuration::from_secs(seconds);
        fixture.blueprint().make_room(size, &fixture.children, &wait, now).0
    }

    #[test]
    fn self_play_gives_up_what_a_step_needs_and_takes_it_back() {
        let lowered = after(FULL, &[TRAIN], SHORT, 0);
        assert_eq!(lowered.replicas(), 3);
        assert_eq!(after(lowered, &[TRAIN], SHORT, 5), lowered);
        assert_eq!(after(lowered, &[TRAIN], SHORT, SETTLE_SECONDS).replicas(), 1);
        assert_eq!(after(lowered, &[ARENA], "", 999), lowered);
        assert_eq!(after(lowered, &[], "", 0), FULL);
        for shortage in ["exceeded quota: gpus", QUEUED] {
            assert_eq!(after(FULL, &[TRAIN], shortage, 0), lowered);
        }
    }

    #[test]
    fn a_trainer_that_is_stuck_for_another_reason_idles_self_play_in_the_end() {
        for unrelated in ["1 Insufficient memory", "1 node(s) didn't match Pod's node affinity/selector"] {
            assert_eq!(after(FULL, &[TRAIN], unrelated, IDLE_SECONDS - 1), FULL);
            assert_eq!(after(FULL, &[TRAIN], unrelated, IDLE_SECONDS).replicas(), 0);
        }
    }

    #[test]
    fn an_online_trainer_never_takes_the_last_replica() {
        let lowered = after(ONLINE, &[TRAIN], SHORT, 0);
        assert_eq!([lowered, after(lowered, &[TRAIN], SHORT, IDLE_SECONDS)].map(Size::replicas), [1, 1]);
    }

    #[test]
    fn a_rating_that_finds_no_room_does_not_stop_training() {
        let lowered = after(FULL, &[ARENA], SHORT, 0);
        assert_eq!(lowered.replicas(), 4);
        assert_eq!(after(lowered, &[ARENA], SHORT, RATING_SECONDS), FULL);
        assert_eq!(after(FULL, &[ARENA, TRAIN], SHORT, 0), FULL);
    }

    #[test]
    fn a_deployment_that_is_right_is_left_alone() {
        let mut fixture = Fixture::new(json!({"selfPlay": {"autoscale": {"min": 2, "max": 9}}}));
        let pace = Some(Pace { replica_rate: 1.0, trainer_rate: 4.5 });
        let size = Size { cap: Some((3, Timestamp::now())), ..fixture.blueprint().size(&fixture.children, pace) };
        let applied: Deployment = serde_json::from_value(fixture.blueprint().deployment(size, None).unwrap()).unwrap();
        assert_eq!((size.wanted, applied.spec.replicas), (5, 3));
        fixture.edit(json!({"selfPlay": {"autoscale": {"min": 2, "max": 9}, "search": {"simulations": 2}}}));
        assert_eq!(fixture.blueprint().deployment(size, Some(&applied)), None);
        fixture.edit(json!({"pod": {"image": "newer"}}));
        assert!(fixture.blueprint().deployment(size, Some(&applied)).is_some());
    }
}
