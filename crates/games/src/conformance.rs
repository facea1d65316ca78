//! The checks that every game must pass. They play seeded random games and test each promise of [`crate::Game`].

use std::{
    collections::HashSet,
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
};

use crate::{Catalog, Game, Layout, Move, Outcome, PolicyLayout, Position, Proof, Rules, Symmetry, random_stream};

/// A broken promise, and the moves that lead to it.
#[derive(Debug)]
pub struct Violation {
    /// What is wrong.
    pub problem: String,
    /// The moves from the start, in the game's notation.
    pub moves: Vec<String>,
    /// The position, as the game draws it.
    pub picture: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\nafter the moves [{}]:\n{}", self.problem, self.moves.join(" "), self.picture)
    }
}

impl std::error::Error for Violation {}

type Finding = Result<(), String>;

fn require(holds: bool, problem: impl FnOnce() -> String) -> Finding {
    if holds { Ok(()) } else { Err(problem()) }
}

/// Plays `games` random games, and returns the first broken promise. A panic in the game's code counts as one.
pub fn check(rules: &Rules, games: u64) -> Result<(), Violation> {
    let (mut moves, mut picture) = (Vec::new(), String::new());
    let play = || {
        check_shapes(rules)?;
        (0..games).try_for_each(|seed| check_game(rules, seed, &mut moves, &mut picture))
    };
    let finding = catch_unwind(AssertUnwindSafe(play)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(format!("the game panicked: {}", message.unwrap_or_default()))
    });
    finding.map_err(|problem| Violation { problem, moves, picture })
}

/// Checks game `G` with options written as on the command line, such as `size=5`, and panics with what is wrong.
pub fn assert_conforms<G: Game>(options: &str) {
    let rules = Catalog::builtin().with::<G>().parse(&format!("{}:{options}", G::NAME));
    let rules = rules.unwrap_or_else(|error| panic!("{error}"));
    check(&rules, 100).unwrap_or_else(|violation| panic!("{}: {violation}", rules.id()));
}

/// Keeps `names` and `picture` on the position that is being checked.
fn check_game(rules: &Rules, seed: u64, names: &mut Vec<String>, picture: &mut String) -> Finding {
    let mut random = random_stream(&[seed]);
    // The game under each symmetry, played side by side. The first is the game itself.
    let mut images: Vec<_> = rules.symmetries().iter().map(|symmetry| rules.start_under(symmetry)).collect();
    names.clear();
    loop {
        *picture = images[0].draw();
        check_position(rules, &images, names.len())?;
        let Some(chosen) = images[0].random_move(&mut random) else { return Ok(()) };
        names.push(images[0].move_name(chosen));
        for (image, symmetry) in images.iter_mut().zip(rules.symmetries()) {
            image.play(symmetry.apply(chosen));
        }
    }
}

/// The number of move sequences of length `depth` from `position`. A game that ends sooner counts for nothing.
pub fn perft(position: &Position, depth: u32) -> u64 {
    match depth {
        0 => 1,
        1 => position.moves().len() as u64,
        _ => position.moves().into_iter().map(|chosen| perft(&after(position, chosen), depth - 1)).sum(),
    }
}

fn after(position: &Position, chosen: Move) -> Position {
    let mut next = position.clone();
    next.play(chosen);
    next
}

fn check_shapes(rules: &Rules) -> Finding {
    let layout = rules.layout();
    require(layout.unpacked_len() > 0, || "the layout has no cells or no planes".into())?;
    require((1..=65535).contains(&layout.moves), || "layout.moves must be 1 to 65535".into())?;
    require(layout.max_plies <= 65535, || "layout.max_plies must be at most 65535".into())?;
    match &layout.policy {
        PolicyLayout::Columns => require(layout.moves == layout.width, || "Columns needs one move a column".into())?,
        PolicyLayout::Cells => require(layout.moves >= layout.cells(), || "Cells needs a move for each cell".into())?,
        PolicyLayout::Placed { kinds, places, routes } => {
            let on_board = routes.iter().all(|&(cell, _)| usize::from(cell) < layout.cells());
            require(routes.is_empty() || routes.len() == layout.moves && on_board, || {
                "Placed needs a route that ends on the board for each move, or for none".into()
            })?;
            let fits = |&(cell, kind): &(u16, u16)| usize::from(cell) < layout.cells() && usize::from(kind) < *kinds;
            require(places.len() == layout.moves && places.iter().all(fits), || {
                "Placed needs a cell and a kind for each move".into()
            })?;
        }
        PolicyLayout::Dense => {}
    }
    let is_permutation = |images: &[u16], len: usize| {
        let mut sorted = images.to_vec();
        sorted.sort_unstable();
        sorted.into_iter().map(usize::from).eq(0..len)
    };
    rules.symmetries().iter().enumerate().try_for_each(|(index, symmetry)| {
        let valid = is_permutation(&symmetry.cells, layout.cells()) && is_permutation(&symmetry.moves, layout.moves);
        require(valid, || format!("symmetry {index} must name each cell and each move exactly once"))
    })
}

fn check_position(rules: &Rules, images: &[Position], ply: usize) -> Finding {
    let position = &images[0];
    let owners = |position: &Position| position.reckon().map(|reckoning| reckoning.owners.len());
    let fits = owners(position).is_none_or(|owners| owners == 0 || owners == rules.layout().cells());
    require(fits && owners(position) == owners(&rules.start()), || {
        "reckon must give an owner for every cell or for none, and the same in every state".into()
    })?;
    if position.outcome().is_none() {
        check_moves(rules.layout(), position)?;
        let limit = rules.layout().max_plies;
        require(ply < limit, || format!("the game goes on past layout.max_plies, which is {limit}"))?;
        check_encoding(rules, position)?;
        require(position.appraise(position.mover()).is_finite(), || {
            "appraise gives a number that is not finite".into()
        })?;
        position.moves().into_iter().try_for_each(|chosen| check_foresight(position, chosen))?;
    }
    images.iter().zip(rules.symmetries()).enumerate().skip(1).try_for_each(|(index, (image, symmetry))| {
        check_symmetry(rules, position, image, symmetry).map_err(|part| format!("symmetry {index} changes {part}"))
    })
}

fn check_moves(layout: &Layout, position: &Position) -> Finding {
    let moves = position.moves();
    require(!moves.is_empty(), || "the game has no outcome and no legal move; add a pass, or end it".into())?;
    let (mut seen, mut names) = (HashSet::new(), HashSet::new());
    for chosen in moves {
        let index = chosen.index();
        require(index < layout.moves, || format!("move index {index} is not below layout.moves"))?;
        require(seen.insert(chosen), || format!("move index {index} is listed twice"))?;
        let name = position.move_name(chosen);
        require(!name.is_empty() && !name.contains(char::is_whitespace), || format!("name {name:?} is not one word"))?;
        require(names.insert(name.to_ascii_lowercase()), || format!("two legal moves are both named {name:?}"))?;
    }
    Ok(())
}

fn unpacked(rules: &Rules, position: &Position, symmetry: &Symmetry) -> Vec<f32> {
    let mut input = vec![0.0; rules.layout().unpacked_len()];
    rules.layout().unpack(&rules.pack(position), &symmetry.cells, &mut input);
    input
}

fn check_encoding(rules: &Rules, position: &Position) -> Finding {
    let (layout, packed) = (rules.layout(), rules.pack(position));
    require(packed == rules.pack(&position.clone()), || "encoding the same state twice gives different planes".into())?;
    let input = unpacked(rules, position, &rules.symmetries()[0]);
    let mut repacked = vec![0; packed.len()];
    let mut planes = crate::Planes::new(layout, &mut repacked);
    for (cell, channels) in input.chunks(layout.channels()).enumerate() {
        (0..layout.planes).filter(|&plane| channels[plane] == 1.0).for_each(|plane| planes.set(plane, cell));
    }
    for (index, scale) in layout.levels.iter().enumerate() {
        planes.level(index, (input[layout.planes + index] / scale).round() as u8);
    }
    require(packed == repacked, || "unpacking loses something; is a scale in layout.levels zero?".into())
}

fn check_symmetry(rules: &Rules, position: &Position, image: &Position, symmetry: &Symmetry) -> Finding {
    require(position.outcome() == image.outcome(), || "the outcome".into())?;
    if position.outcome().is_some() {
        return Ok(());
    }
    require(position.mover() == image.mover(), || "whose turn it is".into())?;
    let mapped: HashSet<_> = position.moves().into_iter().map(|chosen| symmetry.apply(chosen)).collect();
    require(mapped == image.moves().into_iter().collect(), || "the legal moves".into())?;
    require(unpacked(rules, position, symmetry) == unpacked(rules, image, &rules.symmetries()[0]), || {
        "the planes: its cells and its moves do not turn the same way, or a plane is not symmetric".into()
    })
}

fn check_foresight(position: &Position, chosen: Move) -> Finding {
    let Some(proof) = position.foresee(chosen) else { return Ok(()) };
    require(is_forced(&after(position, chosen), proof), || {
        format!("foresee claims {proof:?} for {}, which best play does not reach", position.move_name(chosen))
    })
}

fn is_forced(position: &Position, Proof { outcome, plies }: Proof) -> bool {
    if position.outcome().is_some() || plies == 0 {
        return position.outcome() == Some(outcome);
    }
    let forced = |chosen| is_forced(&after(position, chosen), Proof { outcome, plies: plies - 1 });
    if outcome == Outcome::Win(position.mover()) {
        position.moves().into_iter().any(forced)
    } else {
        position.moves().into_iter().all(forced)
    }
}
