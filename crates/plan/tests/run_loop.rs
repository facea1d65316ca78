//! The loop, driven by hand with a clock that the test moves.

use jiff::{SignedDuration, Timestamp};
use kumite_api::{Manifest, Settings};
use kumite_plan::*;
use serde_json::{Value, json};

struct Run {
    manifest: Manifest,
    session: &'static str,
    announced: bool,
    state: Option<State>,
    now: Timestamp,
    waiting: Vec<WaitingShard>,
    uploaded: u64,
}

fn manifest(mut spec: Value) -> Manifest {
    spec["game"] = json!({"name": "game"});
    spec["iteration"] = json!({"samples": 100});
    Manifest::new("run", None, &spec).unwrap()
}

fn model(iteration: u32) -> Model {
    Model { iteration, attempt: "a".into() }
}

impl Run {
    fn new(spec: Value) -> Run {
        let (manifest, now) = (manifest(spec), Timestamp::UNIX_EPOCH);
        let mut run = Run { manifest, session: "a", announced: false, state: None, now, waiting: vec![], uploaded: 0 };
        assert_eq!(run.settle().steps, [Step::Init]);
        let (defaults, requested) = (Settings::default(), run.manifest.requested.clone());
        let settings = requested.resolve(&defaults).unwrap();
        let genesis = Genesis { id: "id".into(), encoding: 1, defaults, requested, settings, model: model(0) };
        run.commit(Event::Initialized(Box::new(genesis)));
        run
    }

    fn state(&self) -> &State {
        self.state.as_ref().unwrap()
    }

    fn plan(&self) -> Result<Plan, kumite_api::Problems> {
        let intent =
            Intent { manifest: &self.manifest, session: self.session, announced: self.announced, halted: false };
        plan(intent, self.state.as_ref(), &self.waiting, self.now)
    }

    fn settle(&mut self) -> Plan {
        match self.plan().unwrap() {
            Plan { commit: Some(event), .. } => self.commit(event),
            settled => settled,
        }
    }

    fn commit(&mut self, event: Event) -> Plan {
        self.state = Some(State::apply(self.state.as_ref(), &event, self.now).unwrap());
        self.announced |= matches!(event, Event::Started { .. });
        let taken = self.state().next_shard;
        self.waiting.retain(|shard| shard.number >= taken);
        self.settle()
    }

    fn edit(&mut self, spec: Value) -> Plan {
        (self.manifest, self.announced) = (manifest(spec), false);
        self.settle()
    }

    fn wait(&mut self, seconds: i64) -> Plan {
        self.now += SignedDuration::from_secs(seconds);
        self.settle()
    }

    fn upload(&mut self, samples: u64) -> Plan {
        self.waiting.push(WaitingShard { number: self.uploaded, games: 1, samples, seconds: 50.0, flaw: None });
        self.uploaded += 1;
        self.settle()
    }

    fn train(&mut self) -> Plan {
        let model = model(self.state().begun());
        self.commit(Event::Trained { model, report: TrainingReport::default(), set_aside: vec![] })
    }

    fn rate(&mut self, wins: u32) -> Plan {
        let result = MatchResult { wins, draws: 0, losses: 100 - wins, distinct: 100, pairs: [10, 0, 30, 0, 10] };
        self.commit(Event::Rated { iteration: self.state().candidates[0].model.iteration, result })
    }

    fn iterate(&mut self, wins: u32) -> Plan {
        self.upload(100);
        self.train();
        self.rate(wins)
    }
}

#[test]
fn an_iteration_takes_every_waiting_shard_once_there_are_enough() {
    let mut run = Run::new(json!({}));
    assert_eq!(run.upload(60).stage, Stage::SelfPlay);
    assert_eq!(run.upload(60).steps, [Step::Train(1)]);
    for _ in 0..3 {
        assert!(run.upload(60).self_play);
    }
    assert_eq!(run.train().steps, [Step::Train(2), Step::Arena(1)]);
    assert_eq!(run.state().open.as_ref().unwrap().shards, 2..5);
    assert_eq!((run.state().champion.iteration, run.state().finished(), run.state().samples), (1, 0, 300));
}

#[test]
fn a_step_that_is_committed_twice_is_stale_the_second_time() {
    let mut run = Run::new(json!({}));
    run.upload(100);
    let begun = Event::Begun(run.state().open.clone().unwrap());
    run.train();
    run.rate(50);
    let trained = Event::Trained { model: model(1), report: TrainingReport::default(), set_aside: vec![] };
    for event in [begun, trained, Event::Rated { iteration: 1, result: MatchResult::default() }] {
        assert_eq!(State::apply(run.state.as_ref(), &event, run.now), Err(Stale));
    }
}

#[test]
fn a_gate_holds_the_next_iteration_and_the_champion() {
    let mut run = Run::new(json!({"arena": {"gate": {"threshold": 0.6}}}));
    run.upload(100);
    run.upload(100);
    assert_eq!(run.train().stage, Stage::Step(Step::Arena(1)));
    assert_eq!(run.rate(59).steps, [Step::Train(2)]);
    assert_eq!((run.state().champion.iteration, run.state().rating.elo), (0, 0.0));
    run.train();
    run.rate(60);
    assert_eq!(run.state().champion.iteration, 2);
    assert!((run.state().rating.elo - 69.7).abs() < 0.1);
}

#[test]
fn without_a_gate_a_slow_arena_never_holds_up_training() {
    let mut run = Run::new(json!({}));
    for _ in 0..10 {
        run.upload(100);
        run.train();
    }
    let queued: Vec<_> = run.state().candidates.iter().map(|candidate| candidate.model.iteration).collect();
    assert_eq!((run.state().champion.iteration, queued), (10, vec![1, 8, 9, 10]));
}

#[test]
fn the_opponent_stays_until_it_is_outgrown() {
    let mut run = Run::new(json!({}));
    let opponents = [60, 65, 80, 75, 50].map(|wins| {
        run.iterate(wins);
        run.state().judgement.as_ref().unwrap().opponent
    });
    assert_eq!(opponents, [0, 0, 0, 0, 4]);
    assert!((run.state().rating.elo - 188.6).abs() < 0.1);
}

#[test]
fn self_play_ends_with_the_last_intake_and_raising_the_limit_goes_on() {
    let mut run = Run::new(json!({"stop": {"iterations": 2}}));
    run.iterate(50);
    assert!(!run.upload(100).self_play);
    assert_eq!(run.state().open.as_ref().unwrap().progress, 0.75);
    run.upload(100);
    run.train();
    assert_eq!(run.rate(50).stage, Stage::Complete);
    assert_eq!(run.edit(json!({"stop": {"iterations": 3}})).steps, [Step::Train(3)]);
}

#[test]
fn the_clock_counts_neither_suspension_nor_the_time_after_a_crash() {
    let mut run = Run::new(json!({"stop": {"after": "100s"}}));
    run.wait(30);
    assert_eq!(run.edit(json!({"stop": {"after": "100s"}, "suspend": true})).stage, Stage::Suspended);
    run.wait(1000);
    run.edit(json!({"stop": {"after": "100s"}}));
    run.wait(20);
    run.iterate(50);
    (run.session, run.announced) = ("b", false);
    assert_eq!(run.wait(1000).stage, Stage::SelfPlay);
    assert_eq!(run.wait(49).stage, Stage::SelfPlay);
    assert_eq!(run.wait(1).stage, Stage::Complete);
}

#[test]
fn two_executors_do_not_fight_over_the_settings() {
    let mut run = Run::new(json!({"seed": 1}));
    run.session = "b";
    run.edit(json!({"seed": 2}));
    (run.manifest, run.session) = (manifest(json!({"seed": 1})), "a");
    assert_eq!(run.plan().unwrap().commit, None);
    assert_eq!(run.state().settings.seed, 2);
}

#[test]
fn an_edit_is_stored_and_a_removed_setting_returns_to_its_default() {
    let mut run = Run::new(json!({"training": {"reuse": 1}}));
    run.edit(json!({"training": {"batchSize": 8}}));
    let training = &run.state().settings.training;
    assert_eq!((training.batch_size, training.reuse), (8, Settings::default().training.reuse));
    run.manifest = manifest(json!({"network": {"resnet": {"blocks": 9}}}));
    assert!(run.plan().unwrap_err().to_string().contains("spec.network"));
}

#[test]
fn the_window_obeys_each_of_its_limits() {
    let window = |settings: Value| {
        let mut run = Run::new(json!({"window": settings}));
        (0..20).for_each(|_| _ = run.iterate(50));
        (run.state().window.clone(), run.state().watermark)
    };
    assert_eq!(window(json!({})), (0..20, 0));
    assert_eq!(window(json!({"iterations": 5})), (15..20, 13));
    assert_eq!(window(json!({"samples": 350})), (17..20, 15));
    assert_eq!(window(json!({"samples": 1})), (19..20, 17));
    assert_eq!(window(json!({"growth": {"base": 200, "share": 0.25}})), (13..20, 11));
}

#[test]
fn a_widened_window_stops_at_the_watermark() {
    let mut run = Run::new(json!({"window": {"iterations": 1}}));
    (0..10).for_each(|_| _ = run.iterate(50));
    run.edit(json!({}));
    run.iterate(50);
    assert_eq!((run.state().window.start, run.state().watermark), (7, 7));
}

#[test]
fn retention_spares_the_newest_every_kth_and_whatever_is_in_use() {
    let retention = json!({"checkpoints": {"last": 2, "every": 5}, "models": {"last": 1, "every": 0}});
    let mut run = Run::new(json!({"arena": {"gate": {}}, "retention": retention, "window": {"iterations": 2}}));
    let (mut checkpoints, mut models, mut shards) = (vec![], vec![], vec![]);
    for iteration in 1..=12 {
        if let Some(sweep) = run.iterate(if iteration == 3 || iteration == 11 { 90 } else { 10 }).sweep {
            assert!(!sweep.models.contains(&run.state().champion.iteration));
            checkpoints.extend(sweep.checkpoints);
            models.extend(sweep.models);
            shards.extend(sweep.shards);
            assert_eq!(run.commit(Event::Swept(sweep.done)).sweep, None);
        }
    }
    assert_eq!(checkpoints, [1, 2, 4, 6, 7, 8, 3, 9]);
    assert_eq!(models, [1, 0, 2, 4, 5, 6, 7, 8, 9, 3, 10]);
    assert_eq!(shards, (0..8).collect::<Vec<_>>());
}

#[test]
fn the_state_stops_growing() {
    let mut run = Run::new(json!({"window": {"iterations": 10}}));
    let mut size_after = |iterations| {
        (0..iterations).for_each(|_| _ = run.iterate(50));
        serde_json::to_string(run.state()).unwrap().len()
    };
    assert!(size_after(20) + 100 > size_after(1000));
}

#[test]
fn the_pace_is_measured_from_workers_and_trainer() {
    let mut run = Run::new(json!({}));
    run.upload(100);
    run.wait(10);
    run.train();
    assert_eq!(run.state().pace, Some(Pace { replica_rate: 2.0, trainer_rate: 10.0 }));
}

#[test]
fn the_backlog_is_full_at_its_bound() {
    let settings = |spec| manifest(spec).requested.resolve(&Settings::default()).unwrap();
    let tight = settings(json!({"selfPlay": {"maxBacklog": 1.5}}));
    assert_eq!([149, 150].map(|samples| backlog_is_full(&tight, samples)), [false, true]);
}
