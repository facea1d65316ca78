//! The self-play Deployment, and how many replicas it gets.

use jiff::Timestamp;
use kube::ResourceExt;
use kumite_api::{Role, text::digest};
use kumite_plan::{Pace, Step};
use serde_json::{Value, json};

use super::{Blueprint, health::Stall, selector};
use crate::{
    objects::{CAPPED_AT, Children, Deployment, Marked, REPLICA_CAP, REVISION, WANTED_REPLICAS},
    report::{Note, describe},
};

/// The time for a pod to leave and the scheduler to try again, before more replicas are given up.
const SETTLE_SECONDS: i64 = 20;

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

    /// Lowers the cap if a step lacks what self-play holds, and lifts it once no step is due.
    ///
    /// Pod priorities could do this, but they need a cluster-wide class, and would evict other people's pods too.
    pub fn make_room(
        &self,
        size: Size,
        children: &Children,
        due: &[Step],
        stalls: &[Stall],
        now: Timestamp,
    ) -> (Size, Option<Note>) {
        if due.is_empty() {
            return (Size { cap: None, ..size }, None);
        }
        let settling = size.cap.is_some_and(|(_, since)| now.duration_since(since).as_secs() < SETTLE_SECONDS)
            || children.self_play_pods().any(|pod| pod.is_leaving()) && size.cap.is_some();
        let Some(step) = stalls.iter().find(|stall| self.could_relieve(stall)).and_then(|stall| stall.step) else {
            return (size, None);
        };
        if settling || size.replicas() == 0 {
            return (size, None);
        }
        let gpus = |role| self.manifest.spec.pod_for(role).gpus.unwrap_or(0).max(1);
        let placed =
            children.self_play_pods().filter(|pod| pod.spec.node_name.is_some() && !pod.is_leaving()).count() as u32;
        // Counting from the pods that have a node also drops those that would race the step for the room.
        let cap = placed.min(size.replicas()).saturating_sub(gpus(step.role()).div_ceil(gpus(Role::SelfPlay)));
        let text = format!("Self-play goes down to {cap} replicas, to make room for {}.", describe(step));
        (Size { cap: Some((cap, now)), ..size }, Some(Note::normal("MadeRoom", text)))
    }

    /// Whether a step is short of something that self-play pods take.
    pub fn could_relieve(&self, stall: &Stall) -> bool {
        let (resources, message) = (self.resources(Role::SelfPlay), &stall.trouble.message);
        let mut taken = ["requests", "limits"].into_iter().flat_map(|kind| resources[kind].as_object()).flatten();
        let is_short = taken.any(|(resource, _)| message.contains(&format!("Insufficient {resource}")));
        stall.step.is_some() && (is_short || message.contains("exceeded quota") || message.contains("Too many pods"))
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

    use super::{super::testing::Fixture, *};
    use crate::report::Trouble;

    const STEP: Step = Step::Train(1);

    fn stall(message: &str) -> [Stall; 1] {
        [Stall { step: Some(STEP), trouble: Trouble::new("Unschedulable", message), age: 0 }]
    }

    #[test]
    fn self_play_gives_up_what_a_step_needs_and_takes_it_back() {
        let mut fixture =
            Fixture::new(json!({"pod": {"gpus": 1}, "selfPlay": {"replicas": 8}, "training": {"pod": {"gpus": 2}}}));
        fixture.add_self_play_pods(5);
        let (blueprint, start) = (fixture.blueprint(), Timestamp::UNIX_EPOCH);
        let after = |size, due: &[Step], message, seconds| {
            blueprint
                .make_room(size, &fixture.children, due, &stall(message), start + SignedDuration::from_secs(seconds))
                .0
        };
        let (full, short) =
            (blueprint.size(&fixture.children, None), "0/1 nodes are available: 1 Insufficient nvidia.com/gpu.");
        let lowered = after(full, &[STEP], short, 0);
        assert_eq!([full.replicas(), lowered.replicas()], [8, 3]);
        assert_eq!(after(lowered, &[STEP], short, 5), lowered);
        assert_eq!(after(lowered, &[STEP], short, SETTLE_SECONDS).replicas(), 1);
        assert_eq!(after(lowered, &[Step::Arena(1)], "", 99), lowered);
        assert_eq!(after(lowered, &[], "", 99), full);
        assert_eq!(after(full, &[STEP], "exceeded quota: gpus", 0), lowered);
        for unrelated in ["1 Insufficient memory", "1 node(s) didn't match Pod's node affinity/selector"] {
            assert_eq!(after(full, &[STEP], unrelated, 0), full);
        }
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
