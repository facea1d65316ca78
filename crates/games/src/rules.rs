//! A game with its options fixed and its types erased.

use std::{
    fmt,
    sync::{Arc, atomic::AtomicBool},
};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Game, GameError, Layout, Planes, Position, Symmetry, Transcript, position::Watched};

/// What models and shards say about the game that they belong to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GameId {
    /// The game's name.
    pub name: String,
    /// Every option, defaults included.
    pub options: Map<String, Value>,
    /// See [`Game::ENCODING`].
    pub encoding: u32,
}

impl fmt::Display for GameId {
    /// Writes the form that [`crate::parse_game`] reads.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        for (index, (key, value)) in self.options.iter().enumerate() {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            write!(f, "{}{key}={text}", if index == 0 { ':' } else { ',' })?;
        }
        Ok(())
    }
}

/// A game with its options fixed. Cheap to clone.
#[derive(Clone)]
pub struct Rules(Arc<Inner>);

#[derive(Clone)]
struct Inner {
    id: GameId,
    layout: Layout,
    symmetries: Vec<Symmetry>,
    default_options: Map<String, Value>,
    defaults: Value,
    transcript_format: &'static str,
    game: Arc<dyn AnyGame>,
}

trait AnyGame: Send + Sync {
    fn start(self: Arc<Self>, symmetry: Option<&Symmetry>) -> Position;
    fn set_up(self: Arc<Self>, text: &str) -> Result<Position, String>;
    fn transcribe(&self, transcript: &Transcript) -> String;
    fn watched(&self, busy: Arc<AtomicBool>) -> Arc<dyn AnyGame>;
}

impl<G: Game> AnyGame for Watched<G> {
    fn start(self: Arc<Self>, symmetry: Option<&Symmetry>) -> Position {
        Position::new(&self, symmetry.map_or_else(|| self.game.start(), |symmetry| self.game.start_under(symmetry)))
    }

    fn set_up(self: Arc<Self>, text: &str) -> Result<Position, String> {
        Ok(Position::new(&self, self.game.set_up(text)?))
    }

    fn transcribe(&self, transcript: &Transcript) -> String {
        self.game.transcribe(transcript)
    }

    fn watched(&self, busy: Arc<AtomicBool>) -> Arc<dyn AnyGame> {
        Arc::new(Watched { game: self.game.clone(), busy: Some(busy) })
    }
}

impl Rules {
    /// Builds game `G` from the options that a user gave.
    pub fn new<G: Game>(given: &Map<String, Value>) -> Result<Rules, GameError> {
        let refuse = |reason: String| GameError::Options { game: G::NAME, reason };
        let default_options = to_map(&G::Options::default());
        let mut merged = default_options.clone();
        for (key, value) in given {
            if merged.insert(key.clone(), value.clone()).is_none() {
                let known: Vec<_> = default_options.keys().map(String::as_str).collect();
                let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
                return Err(refuse(format!("there is no option {key:?}; it has {known}")));
            }
            // Checked one at a time, because serde's message does not name the field.
            serde_json::from_value::<G::Options>(merged.clone().into())
                .map_err(|error| refuse(format!("{key}: {error}")))?;
        }
        let options: G::Options = serde_json::from_value(merged.into()).map_err(|error| refuse(error.to_string()))?;
        let game = Arc::new(G::new(&options).map_err(refuse)?);
        let layout = game.layout();
        Ok(Rules(Arc::new(Inner {
            id: GameId { name: G::NAME.to_owned(), options: to_map(&options), encoding: G::ENCODING },
            symmetries: [vec![Symmetry::identity(&layout)], game.symmetries()].concat(),
            layout,
            default_options,
            defaults: game.defaults(),
            transcript_format: G::TRANSCRIPT_FORMAT,
            game: Arc::new(Watched { game, busy: None }),
        })))
    }

    /// The game's name, options and encoding.
    pub fn id(&self) -> &GameId {
        &self.0.id
    }

    /// The sizes of input and policy.
    pub fn layout(&self) -> &Layout {
        &self.0.layout
    }

    /// The symmetries, the identity first.
    pub fn symmetries(&self) -> &[Symmetry] {
        &self.0.symmetries
    }

    /// The value of each option when it is left out.
    pub fn default_options(&self) -> &Map<String, Value> {
        &self.0.default_options
    }

    /// See [`Game::defaults`].
    pub fn defaults(&self) -> &Value {
        &self.0.defaults
    }

    /// The position before the first move.
    pub fn start(&self) -> Position {
        self.0.game.clone().start(None)
    }

    pub(crate) fn start_under(&self, symmetry: &Symmetry) -> Position {
        self.0.game.clone().start(Some(symmetry))
    }

    /// See [`Game::set_up`].
    pub fn set_up(&self, text: &str) -> Result<Position, String> {
        self.0.game.clone().set_up(text)
    }

    /// See [`Game::transcribe`].
    pub fn transcribe(&self, transcript: &Transcript) -> String {
        self.0.game.transcribe(transcript)
    }

    /// See [`Game::TRANSCRIPT_FORMAT`].
    pub fn transcript_format(&self) -> &'static str {
        self.0.transcript_format
    }

    /// The same game, whose positions keep `busy` true while they are in the game's own code. It is for profiling.
    pub fn watched(&self, busy: Arc<AtomicBool>) -> Rules {
        Rules(Arc::new(Inner { game: self.0.game.watched(busy), ..Inner::clone(&self.0) }))
    }

    /// The position after `moves`, which are separated by white space. The error says which move is wrong.
    pub fn replay(&self, moves: &str) -> Result<Position, String> {
        let mut position = self.start();
        for (index, text) in moves.split_whitespace().enumerate() {
            let chosen = position.parse_move(text).map_err(|error| format!("move {}: {error}", index + 1))?;
            position.play(chosen);
        }
        Ok(position)
    }

    /// The packed input of a position.
    pub fn pack(&self, position: &Position) -> Vec<u8> {
        let mut packed = vec![0; self.layout().packed_len()];
        position.encode(Planes::new(self.layout(), &mut packed));
        packed
    }
}

impl fmt::Debug for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rules({})", self.id())
    }
}

fn to_map(options: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(options) {
        Ok(Value::Object(map)) => map,
        _ => panic!("a game's options must be a struct with named fields"),
    }
}
