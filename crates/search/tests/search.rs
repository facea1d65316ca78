//! Search on real games, with networks simple enough to reason about.

use std::collections::HashSet;

use kumite_games::{Catalog, Layout, Move, Outcome, Planes, PolicyLayout, Position, Rules, Side, random_stream};
use kumite_search::*;

const GUMBEL: Algorithm = Algorithm::Gumbel(Gumbel { candidates: 16, value_scale: 0.1 });
const VISITS: Visits = Visits::PLAIN;
const PUCT: Algorithm = Algorithm::Puct(VISITS);

fn config(algorithm: Algorithm, simulations: u32) -> Config {
    let purpose = Purpose::Analyze;
    Config {
        simulations,
        algorithm,
        exploration: 1.5,
        first_play_penalty: 0.2,
        solver: true,
        reuse_tree: true,
        purpose,
    }
}

/// Outputs that are an arbitrary, lopsided function of the input, scaled by `gain`.
struct Scramble {
    rules: Rules,
    gain: f32,
}

impl Network for Scramble {
    fn forward(&mut self, inputs: &[f32], outputs: &mut Vec<f32>) -> Result<(), EvaluationError> {
        outputs.clear();
        for input in inputs.chunks(self.rules.layout().unpacked_len()) {
            let digest: f32 = input.iter().zip(1..).map(|(bit, at)| bit * (at as f32).sqrt()).sum();
            outputs.extend((1..self.rules.layout().moves + 4).map(|at| (digest * at as f32).sin() * self.gain));
        }
        Ok(())
    }
}

fn game(name: &str) -> Rules {
    Catalog::builtin().parse(name).unwrap()
}

fn batcher(rules: &Rules, gain: f32, cache: usize) -> Batcher<Scramble> {
    Batcher::new(rules, Scramble { rules: rules.clone(), gain }, cache)
}

fn finish(search: &mut Search, config: &Config, evaluator: &mut dyn Evaluator, seed: u64) -> Decision {
    let mut random = random_stream(&[seed]);
    loop {
        match search.advance(config, evaluator, &mut random) {
            Some(decision) => return decision,
            None => evaluator.flush().unwrap(),
        }
    }
}

fn decide(rules: &Rules, moves: &str, config: &Config, seed: u64) -> Decision {
    finish(&mut Search::new(rules.replay(moves).unwrap()), config, &mut batcher(rules, 0.3, 1024), seed)
}

fn minimax(position: &Position) -> Outcome {
    let outcomes = position.moves().into_iter().map(|chosen| minimax(&after(position, chosen)));
    let value = |outcome: &Outcome| outcome.value_for(position.mover()) as i32;
    outcomes.max_by_key(value).or(position.outcome()).unwrap()
}

fn after(position: &Position, chosen: Move) -> Position {
    let mut next = position.clone();
    next.play(chosen);
    next
}

#[test]
fn forced_wins_are_found_for_either_side() {
    let rules = game("connect4");
    for (algorithm, solver) in [(GUMBEL, true), (GUMBEL, false), (PUCT, true), (PUCT, false)] {
        for (moves, winning) in [("1 2 1 2 1 2", 0), ("1 2 1 2 1 2 7", 1)] {
            let decision = decide(&rules, moves, &Config { solver, ..config(algorithm, 200) }, 0);
            assert_eq!(decision.chosen, Move(winning));
            assert!(decision.estimate.value_for(rules.replay(moves).unwrap().mover()) > 0.8);
        }
    }
}

#[test]
fn the_solver_agrees_with_minimax() {
    for (name, plies) in [("tictactoe", 3), ("connect4:width=4,height=3,connect=3", 4)] {
        let rules = game(name);
        for seed in 0..30 {
            let (mut position, mut random) = (rules.start(), random_stream(&[seed]));
            (0..plies).for_each(|_| position.play(position.random_move(&mut random).unwrap()));
            for algorithm in [GUMBEL, PUCT] {
                let mut search = Search::new(position.clone());
                let decision = finish(&mut search, &config(algorithm, 50_000), &mut batcher(&rules, 0.3, 1024), seed);
                assert_eq!(decision.estimate, minimax(&position).into());
                assert_eq!(minimax(&after(&position, decision.chosen)), minimax(&position));
            }
        }
    }
}

#[test]
fn a_proof_ends_the_search_and_a_losing_move_gets_no_policy() {
    let rules = game("connect4");
    assert_eq!(decide(&rules, "1 2 1 2 1 2", &config(GUMBEL, 100), 0).simulations, 0);
    assert_eq!(decide(&rules, "1 2 1 2 1 2", &Config { solver: false, ..config(GUMBEL, 100) }, 0).simulations, 100);
    let block = decide(&rules, "1 2 1 2 1", &Config { purpose: Purpose::Learn, ..config(GUMBEL, 100) }, 0);
    assert_eq!((block.chosen, block.policy[0].1, block.simulations), (Move(0), 1.0, 1));
}

#[test]
fn no_simulations_is_the_bare_network() {
    let rules = game("connect4");
    let position = rules.replay("1 2 1 2 1 2").unwrap();
    let mut evaluator = batcher(&rules, 1.0, 16);
    let decision = finish(&mut Search::new(position.clone()), &config(GUMBEL, 0), &mut evaluator, 0);
    assert_eq!(evaluator.take_counts().requests, 1);
    let mut bare = Evaluation::default();
    assert!(evaluator.request(&position, &position.moves(), &mut random_stream(&[]), &mut bare).is_none());
    assert_eq!(decision.estimate, bare.estimate);
    assert!(bare.logits.iter().all(|&logit| logit <= bare.logits[decision.chosen.index()]));
}

#[test]
fn only_learning_is_noisy() {
    let rules = game("connect4");
    let noisy = Algorithm::Puct(Visits { noise_alpha: 0.1, noise_weight: 0.75, ..VISITS });
    let warm = Algorithm::Puct(Visits { choice: Choice::Temperature(1.0), ..VISITS });
    let variety = |algorithm, purpose| {
        let config = Config { purpose, ..config(algorithm, 24) };
        (0..20).map(|seed| decide(&rules, "4", &config, seed).chosen).collect::<HashSet<_>>().len()
    };
    for algorithm in [GUMBEL, noisy, warm] {
        assert_eq!(variety(algorithm, Purpose::Play), 1);
        assert!(variety(algorithm, Purpose::Learn) > 2);
    }
    assert_eq!(variety(PUCT, Purpose::Learn), 1);
}

#[test]
fn a_kept_subtree_carries_its_visits_over() {
    let rules = game("connect4");
    let spread = |reuse_tree| {
        let (mut search, mut evaluator) = (Search::new(rules.start()), batcher(&rules, 0.3, 0));
        let first = finish(&mut search, &config(PUCT, 500), &mut evaluator, 0);
        search.play(first.chosen);
        let second = finish(&mut search, &Config { reuse_tree, ..config(PUCT, 1) }, &mut evaluator, 0);
        second.policy.iter().filter(|(_, share)| *share > 0.0).count()
    };
    assert_eq!(spread(false), 1);
    assert!(spread(true) > 1);
}

#[test]
fn mirror_images_share_an_evaluation_and_get_mirrored_answers() {
    let rules = game("connect4");
    let mut evaluator = batcher(&rules, 1.0, 1024);
    let mut bare = |moves| finish(&mut Search::new(rules.replay(moves).unwrap()), &config(PUCT, 0), &mut evaluator, 0);
    let (left, right) = (bare("1 2 2"), bare("7 6 6"));
    assert!(matches!(evaluator.take_counts(), Counts { requests: 2, evaluated: 1, batches: 1, .. }));
    assert_eq!(left.chosen.0, 6 - right.chosen.0);
    assert!(left.policy.iter().zip(right.policy.iter().rev()).all(|(a, b)| (a.1 - b.1).abs() < 1e-6));
}

#[test]
fn the_cache_saves_work_and_changes_no_answer() {
    let rules = game("connect4");
    let run = |cache| {
        let mut evaluator = batcher(&rules, 0.3, cache);
        let decision = finish(&mut Search::new(rules.start()), &config(PUCT, 400), &mut evaluator, 0);
        (decision, evaluator.take_counts().evaluated)
    };
    let (cached, plain) = (run(4096), run(0));
    assert_eq!(cached.0, plain.0);
    assert!(cached.1 < plain.1);
}

#[test]
fn new_weights_empty_the_cache() {
    let rules = game("connect4");
    let mut evaluator = batcher(&rules, 1.0, 64);
    let before = finish(&mut Search::new(rules.start()), &config(PUCT, 0), &mut evaluator, 0);
    evaluator.replace_network(Scramble { rules: rules.clone(), gain: -1.0 }, 64);
    assert_ne!(before, finish(&mut Search::new(rules.start()), &config(PUCT, 0), &mut evaluator, 0));
}

#[test]
fn searches_that_share_batches_decide_as_they_would_alone() {
    let (rules, config) = (game("connect4"), config(GUMBEL, 40));
    let openings = ["", "1", "7", "4 4", "2 3 4"];
    let mut evaluator = batcher(&rules, 0.3, 1024);
    let mut searches: Vec<_> = openings.iter().map(|moves| (Search::new(rules.replay(moves).unwrap()), None)).collect();
    while searches.iter().any(|(_, decision)| decision.is_none()) {
        for (search, decision) in searches.iter_mut().filter(|(_, decision)| decision.is_none()) {
            *decision = search.advance(&config, &mut evaluator, &mut random_stream(&[]));
        }
        evaluator.flush().unwrap();
    }
    assert!(evaluator.take_counts().batches <= 41);
    for (moves, (_, decision)) in openings.iter().zip(searches) {
        assert_eq!(decision, Some(decide(&rules, moves, &config, 0)));
    }
}

#[test]
fn outputs_that_are_not_finite_are_an_error() {
    let rules = game("tictactoe");
    let mut evaluator = batcher(&rules, f32::NAN, 0);
    assert!(Search::new(rules.start()).advance(&config(PUCT, 1), &mut evaluator, &mut random_stream(&[])).is_none());
    assert!(evaluator.flush().unwrap_err().to_string().contains("not finite"));
}

#[test]
fn rollouts_block_a_line() {
    let mut search = Search::new(game("connect4").replay("1 7 1 7 1").unwrap());
    assert_eq!(
        finish(&mut search, &Rollouts::config(1000, Purpose::Play), &mut Rollouts::default(), 0).chosen,
        Move(0)
    );
}

/// Among much else, this meets roots whose last candidates all lose while an eliminated move does not.
#[test]
fn whole_games_give_sound_decisions_under_any_mix_of_settings() {
    use rand::{RngExt, seq::IndexedRandom};
    for (seed, name) in (0..600).zip(["tictactoe", "connect4", "connect4:width=5,height=4,connect=3"].iter().cycle()) {
        let (rules, mut random) = (game(name), random_stream(&[seed]));
        let (mut search, mut evaluator) = (Search::new(rules.start()), batcher(&rules, 2.0, 256));
        while search.position().outcome().is_none() {
            let gumbel = Algorithm::Gumbel(Gumbel { candidates: random.random_range(2..9), value_scale: 0.1 });
            let puct = Algorithm::Puct(Visits {
                noise_alpha: 0.01,
                noise_weight: 0.5,
                choice: Choice::Temperature(0.05),
                forced_playouts: 2.0,
                noise_everywhere: true,
            });
            let config = Config {
                solver: random.random_bool(0.9),
                reuse_tree: random.random_bool(0.9),
                purpose: *[Purpose::Learn, Purpose::Play, Purpose::Analyze].choose(&mut random).unwrap(),
                ..config(if random.random_bool(0.7) { gumbel } else { puct }, random.random_range(0..64))
            };
            let (decision, moves) = (finish(&mut search, &config, &mut evaluator, seed), search.position().moves());
            assert!(decision.policy.iter().map(|&(legal, _)| legal).eq(moves.iter().copied()));
            assert!((decision.policy.iter().map(|(_, share)| share).sum::<f32>() - 1.0).abs() < 1e-4);
            assert!(moves.contains(&decision.chosen) && decision.simulations <= config.simulations);
            assert!(decision.estimate.value_for(search.position().mover()).abs() + decision.estimate.draw() < 1.0001);
            search.play(if random.random_bool(0.8) { decision.chosen } else { *moves.choose(&mut random).unwrap() });
        }
    }
}

#[test]
fn exploration_the_first_play_penalty_and_the_candidates_set_how_wide_search_goes() {
    let rules = game("connect4");
    let evaluated_moves = |config: Config| {
        let decision = decide(&rules, "4", &config, 0);
        decision.policy.iter().filter(|(_, share)| *share > 0.0).count()
    };
    let narrow = Config { exploration: 0.01, first_play_penalty: 1.0, ..config(PUCT, 30) };
    assert_eq!(evaluated_moves(narrow), 1);
    assert!(evaluated_moves(Config { exploration: 50.0, ..narrow }) > 4);
    assert!(evaluated_moves(Config { first_play_penalty: 0.0, ..narrow }) > 1);
    let gumbel = |candidates, value_scale| {
        decide(&rules, "4", &config(Algorithm::Gumbel(Gumbel { candidates, value_scale }), 30), 0)
    };
    assert!(gumbel(2, 0.1) != gumbel(7, 0.1) && gumbel(7, 0.1).policy != gumbel(7, 1.0).policy);
}

/// Take one or two counters, and whoever takes the last wins. Taking two gives the same player another turn.
struct Greed;

impl kumite_games::Game for Greed {
    const NAME: &'static str = "greed";
    type Options = kumite_games::NoOptions;
    /// The counters left, the mover, and who moved last.
    type State = (usize, Side, Side);

    fn new(_: &Self::Options) -> Result<Self, String> {
        Ok(Greed)
    }

    fn layout(&self) -> Layout {
        Layout { height: 1, width: 10, planes: 1, levels: vec![], moves: 2, policy: PolicyLayout::Dense, max_plies: 9 }
    }

    fn start(&self) -> Self::State {
        (9, Side::First, Side::First)
    }

    fn mover(&self, state: &Self::State) -> Side {
        state.1
    }

    fn outcome(&self, &(left, _, last): &Self::State) -> Option<Outcome> {
        (left == 0).then_some(Outcome::Win(last))
    }

    fn legal_moves(&self, state: &Self::State, moves: &mut Vec<Move>) {
        moves.extend((0..state.0.min(2) as u16).map(Move));
    }

    fn play(&self, state: &mut Self::State, chosen: Move) {
        *state = (state.0 - chosen.index() - 1, if chosen == Move(1) { state.1 } else { state.1.other() }, state.1);
    }

    fn encode(&self, state: &Self::State, planes: &mut Planes<'_>) {
        planes.set(0, state.0);
    }

    fn move_name(&self, _: &Self::State, chosen: Move) -> String {
        (chosen.0 + 1).to_string()
    }

    fn draw(&self, state: &Self::State) -> String {
        state.0.to_string()
    }
}

#[test]
fn turns_need_not_alternate() {
    kumite_games::conformance::assert_conforms::<Greed>("");
    let rules = Catalog::builtin().with::<Greed>().parse("greed").unwrap();
    for (moves, solver) in [("", true), ("1", true), ("2", false), ("2 1", false)] {
        let decision = decide(&rules, moves, &Config { solver, ..config(PUCT, 2000) }, 0);
        assert!(decision.chosen == Move(1) && decision.estimate.value_for(rules.replay(moves).unwrap().mover()) > 0.8);
    }
}

#[test]
fn noise_everywhere_reaches_below_the_root() {
    // With one move at the root, only noise below it can change the line.
    let lines = |noise_everywhere| {
        let (rules, visits) =
            (game("connect4"), Visits { noise_alpha: 0.1, noise_weight: 1.0, noise_everywhere, ..VISITS });
        let config = Config { purpose: Purpose::Learn, ..config(Algorithm::Puct(visits), 1) };
        let reply = |seed: u64| {
            let (mut search, mut evaluator) = (Search::new(rules.start()), batcher(&rules, 0.3, 1024));
            search.restrict(&[Move(3)], true);
            (0..20).for_each(|round| _ = finish(&mut search, &config, &mut evaluator, 100 * seed + round));
            search.line(Move(3))[1]
        };
        (0..12).map(reply).collect::<HashSet<_>>().len()
    };
    assert!(lines(false) == 1 && lines(true) > 2);
}

#[test]
fn a_random_symmetry_varies_the_answer_and_is_turned_back() {
    let rules = game("connect4");
    let answers = |on| {
        let mut evaluator = batcher(&rules, 0.3, 1024);
        evaluator.set_random_symmetry(on);
        let mut ask = |seed| {
            finish(&mut Search::new(rules.replay("1 1 1 1 1 1").unwrap()), &config(PUCT, 0), &mut evaluator, seed)
        };
        (0..20).map(|seed| format!("{:?}", ask(seed).policy)).collect::<HashSet<_>>()
    };
    let (fixed, varied) = (answers(false), answers(true));
    assert!(fixed.len() == 1 && varied.len() == 2 && fixed.is_subset(&varied));
    assert!(varied.iter().all(|policy| !policy.contains("Move(0)")));
}
