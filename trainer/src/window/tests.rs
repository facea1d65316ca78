//! Windows of hand-made games.

use std::collections::BTreeMap;

use kumite_api::Settings;
use kumite_games::{Catalog, Rules, Side, random_stream};
use kumite_plan::Tally;
use kumite_store::{
    Dataset, Objects,
    shard::{Ending, GameRecord, Origin, Sample, Shard},
};
use serde_json::{Value, json};

use super::{Sampler, Window};

pub(crate) fn rules(game: &str) -> Rules {
    Catalog::builtin().parse(game).unwrap()
}

/// A game with a sample before each move, whose policy is that move and whose surprise is its ply.
pub(crate) fn game(rules: &Rules, moves: &str, result: i8) -> GameRecord {
    let (mut position, mut game) = (rules.start(), GameRecord { result: Some(result), ..GameRecord::default() });
    for (name, ply) in moves.split(' ').zip(0..) {
        let played = position.parse_move(name).unwrap();
        let policy = position.moves().into_iter().map(|legal| (legal.0, f32::from(legal == played))).collect();
        let (input, first_to_move) = (rules.pack(&position), position.mover() == Side::First);
        game.samples.push(Sample { ply, first_to_move, surprise: ply.into(), input, policy, ..Sample::default() });
        game.moves.push(played.0);
        position.play(played);
    }
    game
}

/// A window with a shard for each list of games, each an iteration older than the next. Targets are results.
pub(crate) fn window(rules: &Rules, mut settings: Value, shards: &[Vec<GameRecord>]) -> Window {
    settings["training"]["valueTarget"] = json!({"lookahead": {"searchWeight": 0}});
    settings["window"]["heldOut"] = settings["window"]["heldOut"].as_f64().unwrap_or(0.0).into();
    let mut window = Window::new(rules, &serde_json::from_value::<Settings>(settings).unwrap(), None);
    let (input_bytes, moves) = (rules.layout().packed_len(), rules.layout().moves);
    let origin = Origin { run: String::new(), game: String::new(), encoding: 1, input_bytes, moves };
    for (games, number) in shards.iter().zip(0..) {
        assert_eq!(window.insert(number, Ok(Shard::new(&origin, games, Tally::default()))), None);
        window.shards.get_mut(&number).unwrap().age = shards.len() - 1 - number as usize;
    }
    window
}

/// The share of draws that go to each ply of games with each result.
fn shares(window: &Window) -> BTreeMap<(i8, u16), f64> {
    let (mut random, mut shares) = (random_stream(&[]), BTreeMap::new());
    let (mut sampler, _) = Sampler::pair(window, &mut random);
    for _ in 0..24_000 {
        let example = sampler.draw(&mut random);
        let result = example.target.unwrap().turned(example.sample().first_to_move()).value as i8;
        *shares.entry((result, example.sample().ply())).or_default() += 1.0 / 24_000.0;
    }
    shares
}

#[track_caller]
fn assert_near(ours: impl IntoIterator<Item = f64>, worked: &[f64], within: f64) {
    let ours: Vec<_> = ours.into_iter().collect();
    assert!(ours.len() == worked.len() && ours.iter().zip(worked).all(|(a, b)| (a - b).abs() < within), "{ours:?}");
}

#[test]
fn each_sampler_has_its_distribution() {
    let rules = rules("connect4");
    let games = [vec![game(&rules, "1", -1), game(&rules, "1 2 3", 1)]];
    let drawn = |sampling| shares(&window(&rules, json!({"window": {"sampling": sampling}}), &games)).into_values();
    assert_near(drawn(json!({"uniform": {}})), &[0.25; 4], 1e-9);
    assert_near(drawn(json!({"gameFirst": {}})), &[0.5, 1.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0], 0.01);
    // The long game's surprises are 0, 1 and 2, with a mean of 1, so its weights are 1/2, 1 and 3/2.
    assert_near(drawn(json!({"surprise": {"share": 0.5}})), &[0.25, 0.125, 0.25, 0.375], 0.01);
    assert_near(drawn(json!({"surprise": {"share": 1}})), &[0.25, 0.25, 0.5], 0.01);
}

#[test]
fn held_out_samples_are_drawn_as_the_others_are() {
    let (rules, mut random) = (rules("connect4"), random_stream(&[]));
    let settings = json!({"window": {"heldOut": 0.5, "sampling": {"surprise": {"share": 1}}}});
    let window = window(&rules, settings, &[vec![game(&rules, "1 2", 1); 20]]);
    let (_, mut held_out) = Sampler::pair(&window, &mut random);
    assert!((0..50).all(|_| held_out.draw(&mut random).sample().ply() == 1));
    let merged =
        self::window(&rules, json!({"window": {"heldOut": 0.5, "merge": {}}}), &[vec![game(&rules, "1 2", 1); 20]]);
    assert_eq!(Sampler::pair(&merged, &mut random).1.len(), 2);
}

#[test]
fn the_oldest_games_leave_first_and_exactly_at_each_limit() {
    let rules = rules("connect4");
    let games = [vec![game(&rules, "1 2", -1)], vec![game(&rules, "1 2 3", 0)], vec![game(&rules, "1 2", 1)]];
    let held = |limits| {
        let mut window = window(&rules, json!({"window": limits}), &games);
        window.trim();
        (shares(&window).into_keys().collect::<Vec<_>>(), window.shards.len())
    };
    assert_eq!(held(json!({"samples": 4})), (vec![(0, 1), (0, 2), (1, 0), (1, 1)], 2));
    assert_eq!(held(json!({"games": 1})), (vec![(1, 0), (1, 1)], 1));
}

#[test]
fn whole_games_are_held_out_and_stay_so() {
    let rules = rules("connect4");
    let games = [vec![game(&rules, "1 2 3", 1); 2000]];
    let held_out = |share: f64| {
        let window = window(&rules, json!({"window": {"heldOut": share}}), &games);
        let [seen, unseen] = super::pool::Pool::split(&window);
        assert_eq!((seen.samples() + unseen.samples(), unseen.samples() % 3), (6000, 0));
        unseen.games.into_iter().map(|(_, entries)| entries.start).collect::<Vec<_>>()
    };
    let (few, many) = (held_out(0.1), held_out(0.2));
    assert!(few.len().abs_diff(200) < 45 && few.iter().all(|game| many.contains(game)) && held_out(0.0).is_empty());
}

/// The policy and the value of the one merged sample at a ply.
fn merged_at(window: &Window, ply: u16) -> (Vec<f64>, f64) {
    let mut random = random_stream(&[]);
    let (mut sampler, _) = Sampler::pair(window, &mut random);
    let describe = |_| {
        let example = Some(sampler.draw(&mut random)).filter(|example| example.sample().ply() == ply)?;
        Some((example.policy().map(|(_, share)| share.into()).collect(), example.target.unwrap().value.into()))
    };
    let mut found: Vec<_> = (0..Sampler::pair(window, &mut random_stream(&[])).0.len()).filter_map(describe).collect();
    assert_eq!(found.len(), 1);
    found.remove(0)
}

#[test]
fn duplicates_merge_across_transpositions_symmetries_and_games() {
    let rules = rules("connect4");
    // After three moves: one position, by another order, and in the mirror. The newest sets the frame.
    let games = [vec![game(&rules, "7 6 5 7", -1), game(&rules, "3 2 1 4", 1), game(&rules, "1 2 3 1", 1)]];
    let window = window(&rules, json!({"window": {"merge": {}}}), &games);
    let (policy, value) = merged_at(&window, 3);
    assert_near(policy.into_iter().chain([value]), &[2.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, -1.0].map(|x| x / 3.0), 1e-6);
    // The start is its own mirror image, so its policy is too.
    assert_near(merged_at(&window, 0).0, &[2.0, 0.0, 1.0, 0.0, 1.0, 0.0, 2.0].map(|x| x / 6.0), 1e-6);
}

#[test]
fn older_duplicates_weigh_less_down_to_a_floor() {
    let rules = rules("connect4");
    let games = [-1, -1, 0, 1].map(|result| vec![game(&rules, "4", result)]);
    let window = window(&rules, json!({"window": {"merge": {"ageDecay": 0.2, "minWeight": 0.5}}}), &games);
    // The weights are 1, 0.8, 0.6 and 0.5.
    assert_near([merged_at(&window, 0).1], &[(1.0 - 0.6 - 0.5) / 2.9], 1e-6);
}

#[test]
fn kept_samples_get_new_targets_as_the_ramp_goes_on() {
    let rules = rules("connect4");
    let mut window = window(&rules, json!({}), &[vec![game(&rules, "4", 1)]]);
    let mixed = json!({"training": {"valueTarget": {"mixed": {"start": 0.8, "end": 0.8, "ramp": 0.5}}}, "window": {"heldOut": 0}});
    let targets = [0.0, 0.25, 0.9].map(|progress| {
        window.adopt(&serde_json::from_value(mixed.clone()).unwrap(), Some(progress));
        merged_at(&window, 0).1
    });
    // The result is 1 and the search's value 0.
    assert_near(targets, &[1.0, 0.6, 0.2], 1e-3);
}

#[test]
fn a_tiered_subset_favours_frequent_positions() {
    let rules = rules("connect4");
    let games = [["1 1", "2 1", "3 1"].map(|moves| game(&rules, moves, 1)).to_vec()];
    let subset = json!({"window": {"merge": {}, "sampling": {"tiered": {"samples": 3, "tiers": 3}}}});
    assert_near(shares(&window(&rules, subset, &games)).into_values(), &[1.0 / 3.0, 2.0 / 3.0], 1e-9);
}

#[test]
fn a_recorded_game_gets_a_sample_for_each_move() {
    let rules = rules("chess");
    let whole = game(&rules, "e2e4 e7e5 g1f3", -1);
    let bare = GameRecord { samples: Vec::new(), ending: Ending::Recorded, ..whole.clone() };
    let window = window(&rules, json!({}), &[vec![bare.clone()]]);
    for (expected, entry) in whole.samples.iter().zip(0..) {
        let sample = window.shards[&0].sample(entry);
        assert!(sample.input == expected.input && sample.policy().eq(expected.policy.iter().copied()));
    }
    let (mut window, broken) = (window, GameRecord { moves: vec![0], ..bare.clone() });
    let origin = window.shards[&0].shard.header.origin.clone();
    assert_eq!(window.insert(1, Ok(Shard::new(&origin, &[broken.clone(), bare], Tally::default()))), None);
    assert_eq!(window.shards[&1].shard.header.tally.samples, 3);
    assert!(window.insert(2, Ok(Shard::new(&origin, &[broken], Tally::default()))).unwrap().reason.contains("rules"));
}

#[test]
fn a_window_goes_round_a_larger_dataset_by_whole_shards() {
    let (rules, folder) = (rules("connect4"), tempfile::tempdir().unwrap());
    let mut window = window(&rules, json!({"window": {"samples": 2}}), &[vec![]]);
    kumite_testkit::block_on(async {
        let dataset = Dataset::create(Objects::in_directory(folder.path()), &window.shards[&0].shard.header.origin)
            .await
            .unwrap();
        for result in [-1, 0, 1] {
            dataset.add(&[game(&rules, "1 2 3", result)]).await.unwrap();
        }
        let mut seen = Vec::new();
        for offset in [0, 3, 6, 9] {
            window.follow_dataset(&dataset, offset).await.unwrap();
            seen.extend(shares(&window).into_keys());
        }
        assert!(
            seen.len() == 12 && seen[..3] == seen[9..] && (0..9).all(|at| !seen[..at].contains(&seen[at])),
            "{seen:?}"
        );
    });
}
