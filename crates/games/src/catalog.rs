//! The games that a program knows, by name.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use crate::{Game, GameId, Rules, builtin};

/// Why a game cannot be set up.
#[derive(Debug, thiserror::Error)]
pub enum GameError {
    /// The catalog has no game of this name.
    #[error("unknown game {name:?}; this program knows {}", known.join(", "))]
    Unknown {
        /// The name asked for.
        name: String,
        /// The names in the catalog.
        known: Vec<&'static str>,
    },
    /// The game refused its options.
    #[error("wrong options for {game}: {reason}")]
    Options {
        /// The game's name.
        game: &'static str,
        /// What is wrong.
        reason: String,
    },
    /// Stored data was made with another encoding of the game.
    #[error("this was made with encoding {stored} of {game}, and this program has encoding {ours}")]
    Encoding {
        /// The game's name.
        game: String,
        /// The encoding of the data.
        stored: u32,
        /// The encoding of this program.
        ours: u32,
    },
    /// A game on the command line is malformed.
    #[error("{0:?} is not an option; write a game as NAME or NAME:KEY=VALUE,KEY=VALUE")]
    Syntax(String),
}

type Constructor = fn(&Map<String, Value>) -> Result<Rules, GameError>;

/// The games that a program knows.
#[derive(Clone)]
pub struct Catalog(BTreeMap<&'static str, Constructor>);

impl Catalog {
    /// The games that ship with Kumite.
    pub fn builtin() -> Catalog {
        Catalog(BTreeMap::new())
            .with::<builtin::Chess>()
            .with::<builtin::ConnectFour>()
            .with::<builtin::Go>()
            .with::<builtin::Othello>()
            .with::<builtin::Oware>()
            .with::<builtin::TicTacToe>()
    }

    /// Adds a game.
    pub fn with<G: Game>(mut self) -> Catalog {
        self.0.insert(G::NAME, Rules::new::<G>);
        self
    }

    /// The names, in alphabetical order.
    pub fn names(&self) -> Vec<&'static str> {
        self.0.keys().copied().collect()
    }

    /// Sets up a game from a name and the options that a user gave.
    pub fn create(&self, name: &str, options: &Map<String, Value>) -> Result<Rules, GameError> {
        let unknown = || GameError::Unknown { name: name.to_owned(), known: self.names() };
        self.0.get(name).ok_or_else(unknown)?(options)
    }

    /// Sets up a game written as on the command line.
    pub fn parse(&self, text: &str) -> Result<Rules, GameError> {
        let (name, options) = parse_game(text)?;
        self.create(name, &options)
    }

    /// Sets up the game that stored data belongs to.
    pub fn restore(&self, id: &GameId) -> Result<Rules, GameError> {
        let rules = self.create(&id.name, &id.options)?;
        let ours = rules.id().encoding;
        if ours != id.encoding {
            return Err(GameError::Encoding { game: id.name.clone(), stored: id.encoding, ours });
        }
        Ok(rules)
    }
}

/// Splits `go:size=9,komi=7.5` into a name and options.
pub fn parse_game(text: &str) -> Result<(&str, Map<String, Value>), GameError> {
    let (name, options) = text.split_once(':').unwrap_or((text, ""));
    let options = options.split(',').filter(|option| !option.is_empty()).map(|option| {
        let (key, value) = option.split_once('=').ok_or_else(|| GameError::Syntax(option.to_owned()))?;
        let value = value.trim();
        Ok((key.trim().to_owned(), serde_json::from_str(value).unwrap_or_else(|_| value.into())))
    });
    Ok((name, options.collect::<Result<_, _>>()?))
}
