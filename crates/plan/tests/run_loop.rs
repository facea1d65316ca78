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
    spec.as_object_mut().unwrap().entry("iteration").or_insert(json!({"samples": 100}));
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
        let genesis =
            Genesis { id: "id".into(), encoding: 1, defaults, requested, settings, model: model(0), seconds: 0.0 };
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
        self.waiting.push(WaitingShard {
            number: self.uploaded,
            tally: Tally { games: 1, samples, worker_seconds: 50.0, ..Tally::default() },
            flaw: None,
        });
        self.uploaded += 1;
        self.settle()
    }

    fn train(&mut self) -> Plan {
        let model = model(self.state().begun());
        self.commit(Event::Trained { model, report: Box::default(), arrivals: None, set_aside: vec![] })
    }

    fn rate(&mut self, wins: u32) -> Plan {
        self.rate_both(wins, None)
    }

    fn rate_both(&mut self, wins: u32, against_second: Option<u32>) -> Plan {
        let result = |wins: u32| {
            let pairs = [50_u32.saturating_sub(wins), 0, wins.min(100 - wins), 0, wins.saturating_sub(50)];
            MatchResult { wins, draws: 0, losses: 100 - wins, distinct: 100, pairs }
        };
        let outcomes = Outcomes { result: result(wins), against_second: against_second.map(result), baselines: vec![] };
        self.commit(Event::Rated { iteration: self.state().candidates[0].model.iteration, outcomes })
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
    let trained = Event::Trained { model: model(1), report: Box::default(), arrivals: None, set_aside: vec![] };
    for event in [begun, trained, Event::Rated { iteration: 1, outcomes: Outcomes::default() }] {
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
    let queued = |baselines| {
        let mut run = Run::new(json!({"arena": {"baselines": baselines}}));
        for _ in 0..10 {
            run.upload(100);
            run.train();
        }
        assert_eq!(run.state().champion.iteration, 10);
        run.state().candidates.iter().map(|candidate| candidate.model.iteration).collect::<Vec<_>>()
    };
    assert_eq!(queued(json!([])), [1, 8, 9, 10]);
    assert_eq!(queued(json!([{"player": "greedy"}, {"player": "random", "every": 6}])), [1, 6, 9, 10]);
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
    assert_eq!(run.state().open.as_ref().unwrap().progress, Some(0.5));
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
    let mut run = Run::new(json!({"training": {"dropout": 0.5}}));
    run.edit(json!({"training": {"batchSize": 8}}));
    let training = &run.state().settings.training;
    assert_eq!((training.batch_size, training.dropout), (8, 0.0));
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
    assert_eq!(window(json!({"samples": 350})), (16..20, 14));
    assert_eq!(window(json!({"games": 3})), (17..20, 15));
    assert_eq!(window(json!({"samples": 1})), (19..20, 17));
    assert_eq!(window(json!({"growth": {"samples": {"base": 200, "share": 0.25}}})), (13..20, 11));
    // 5 + (19 - 5) / 5, counting iterations from 0.
    assert_eq!(window(json!({"growth": {"iterations": {"start": 5, "every": 5}}})), (13..20, 11));
    assert_eq!(window(json!({"growth": {"fixed": {}}, "iterations": 9})), (11..20, 9));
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
    assert!(size_after(20) + 150 > size_after(1000));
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
fn the_backlog_is_full_at_its_bound_unless_the_window_lacks_its_minimum() {
    let is_full = |spec, samples| Run::new(spec).state().demand().is_exceeded(&Tally { samples, ..Tally::default() });
    assert_eq!([149, 150].map(|samples| is_full(json!({"selfPlay": {"maxBacklog": 1.5}}), samples)), [false, true]);
    assert_eq!(
        [899, 900].map(|samples| is_full(json!({"window": {"minimum": {"samples": 900}}}), samples)),
        [false, true]
    );
}

#[test]
fn a_quota_may_count_games_and_the_first_iteration_waits_for_the_minimum() {
    let mut run = Run::new(json!({"iteration": {"games": 2}, "window": {"minimum": {"samples": 30}}}));
    assert_eq!([10, 10, 10].map(|samples| run.upload(samples).steps.len()), [0, 0, 1]);
    run.train();
    run.rate(50);
    assert_eq!([1000, 1].map(|samples| run.upload(samples).steps.len()), [0, 1]);
}

#[test]
fn an_online_epoch_takes_its_shards_as_it_goes_and_keeps_self_play_until_it_has_them() {
    let steps = json!({"online": {"gamesPerStep": 2}});
    let mut run = Run::new(json!({"iteration": {"games": 4}, "training": {"steps": steps}, "stop": {"iterations": 1}}));
    let plans =
        [(); 4].map(|()| run.upload(10)).map(|plan| (plan.steps.len(), plan.self_play, plan.trainer_needs_games));
    assert_eq!(plans, [(0, true, false), (1, true, true), (1, true, true), (1, false, false)]);
    let arrivals = Some((4, WaitingShard::total(&run.waiting)));
    run.commit(Event::Trained { model: model(1), report: Box::default(), arrivals, set_aside: vec![] });
    assert_eq!((run.state().window.clone(), run.state().games, run.waiting.len()), (0..4, 4, 0));
}

#[test]
fn an_online_epoch_begins_with_the_windows_minimum() {
    let (steps, window) = (json!({"online": {"gamesPerStep": 1}}), json!({"iterations": 1, "minimum": {"games": 2}}));
    let mut run = Run::new(json!({"iteration": {"games": 2}, "training": {"steps": steps}, "window": window}));
    (0..4).for_each(|_| _ = run.upload(10));
    let arrivals = Some((4, WaitingShard::total(&run.waiting)));
    run.commit(Event::Trained { model: model(1), report: Box::default(), arrivals, set_aside: vec![] });
    run.upload(10);
    assert_eq!((run.state().begun(), run.state().window.start), (2, 0));
}

#[test]
fn a_shards_age_is_the_iterations_since_its_own() {
    let mut run = Run::new(json!({}));
    run.iterate(50);
    run.upload(50);
    run.iterate(50);
    run.iterate(50);
    assert_eq!([0, 1, 2, 3].map(|shard| run.state().age_of(shard)), [2, 1, 1, 0]);
}

#[test]
fn a_dataset_needs_no_self_play_and_its_state_stops_growing() {
    let mut run = Run::new(json!({"dataset": "games"}));
    let mut size_after = |iterations| {
        for _ in 0..iterations {
            assert!(!run.train().self_play);
            run.rate(50);
        }
        serde_json::to_string(run.state()).unwrap().len()
    };
    assert!(size_after(20) + 100 > size_after(200));
}

#[test]
fn the_first_and_every_nth_are_promoted_and_a_rejected_model_may_be_discarded() {
    let mut run =
        Run::new(json!({"arena": {"gate": {"promoteFirst": true, "promoteEvery": 3, "rejected": "discard"}}}));
    let outcomes = [10, 10, 10, 10, 90].map(|wins| {
        run.iterate(wins);
        (run.state().judgement.as_ref().unwrap().verdict, run.state().parent.iteration)
    });
    use Verdict::*;
    assert_eq!(outcomes, [(PromotedFirst, 1), (Rejected, 1), (PromotedOnSchedule, 3), (Rejected, 3), (Promoted, 5)]);
}

#[test]
fn the_mix_favours_the_champion_against_which_the_candidate_did_worse() {
    let mut run =
        Run::new(json!({"arena": {"gate": {"champions": 2}}, "selfPlay": {"opponents": {"recentModels": 2}}}));
    run.iterate(10);
    assert_eq!(run.state().mix(), None);
    run.iterate(60);
    let mirror_shares = [(30, 70), (50, 5), (0, 0)].map(|(first, second)| {
        run.upload(100);
        run.train();
        run.rate_both(first, Some(second));
        let mix = run.state().mix().unwrap();
        assert!((mix.mirror + mix.champions - 0.9).abs() < 1e-9 && mix.recent == 0.1);
        (100.0 * mix.mirror).round()
    });
    assert_eq!(mirror_shares, [63.0, 20.0, 45.0]);
    assert_eq!(run.state().second_champion, Some(model(0)));
    assert_eq!([0, 1, 2, 3, 4, 5].map(|iteration| run.state().uses(iteration)), [true, false, true, false, true, true]);
}

#[test]
fn the_time_left_goes_by_the_nearer_limit() {
    let mut run = Run::new(json!({"stop": {"iterations": 5, "after": "100s"}}));
    assert_eq!(run.state().seconds_left(run.now), Some(100.0));
    run.wait(10);
    run.iterate(50);
    assert_eq!(run.state().seconds_left(run.now), Some(40.0));
}

#[test]
fn a_run_that_has_long_been_silent_is_not_running_and_keeps_its_time() {
    let mut run = Run::new(json!({"stop": {"after": "1000s"}}));
    run.wait(20);
    run.iterate(50);
    let after = |seconds| run.now + SignedDuration::from_secs(seconds);
    let seen = [90, 110].map(after).map(|now| (run.state().seems_running(now), run.state().seconds_left(now)));
    assert_eq!(seen, [(true, Some(890.0)), (false, Some(980.0))]);
}

#[test]
fn one_lucky_match_does_not_replace_the_anchor() {
    let anchor_after = |scores: &[u32]| {
        let mut run = Run::new(json!({}));
        scores.iter().for_each(|&wins| _ = run.iterate(wins));
        run.state().opponent().model.iteration
    };
    assert_eq!([&[72, 50, 72, 50][..], &[72, 72, 50], &[95, 50]].map(anchor_after), [0, 3, 2]);
}
