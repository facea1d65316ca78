//! A game that has been played, for saving.

use crate::{Game, Move, Outcome};

/// A game that has been played.
#[derive(Clone, Debug, PartialEq)]
pub struct Transcript {
    /// The names of the first player and the second.
    pub players: [String; 2],
    /// The moves from the start.
    pub moves: Vec<Move>,
    /// How it ended, if it has. Where the rules do not say so after `moves`, the loser resigned.
    pub outcome: Option<Outcome>,
}

impl Transcript {
    /// Each move as `name` writes it.
    pub fn names<G: Game>(&self, game: &G, name: impl Fn(&G, &G::State, Move) -> String) -> Vec<String> {
        let mut state = game.start();
        let name_and_play = |&played: &Move| {
            let text = name(game, &state, played);
            game.play(&mut state, played);
            text
        };
        self.moves.iter().map(name_and_play).collect()
    }

    /// A player's name on one line, with a backslash before each backslash and each `delimiter`.
    pub(crate) fn escaped_player(&self, index: usize, delimiter: char) -> String {
        let name = self.players[index].replace(char::is_control, " ");
        name.replace('\\', r"\\").replace(delimiter, &format!(r"\{delimiter}"))
    }
}

/// Joins words with spaces, in lines of under 80 characters.
pub(crate) fn wrapped(words: impl IntoIterator<Item = String>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut().filter(|line| line.len() + word.len() < 79) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word),
        }
    }
    lines.join("\n")
}
