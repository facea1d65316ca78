//! The trait that a game implements, and the small values it speaks in.

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Layout, Planes, Symmetry, Transcript};

/// One of the two players.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The player who moves first.
    First,
    /// The other player.
    Second,
}

impl Side {
    /// The opponent.
    pub fn other(self) -> Side {
        match self {
            Side::First => Side::Second,
            Side::Second => Side::First,
        }
    }

    /// 0 for the first player, 1 for the second.
    pub fn index(self) -> usize {
        self as usize
    }

    /// The factor that turns a value for the first player into one for this side, and back.
    pub fn sign(self) -> f32 {
        match self {
            Side::First => 1.0,
            Side::Second => -1.0,
        }
    }
}

/// How a game ended. It names the winner, so it means the same whoever is to move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outcome {
    /// This side won.
    Win(Side),
    /// Nobody won.
    Draw,
}

impl Outcome {
    /// The outcome when the first player is `lead` points ahead.
    pub fn by_lead(lead: f32) -> Outcome {
        match lead {
            0.0 => Outcome::Draw,
            0.0.. => Outcome::Win(Side::First),
            _ => Outcome::Win(Side::Second),
        }
    }

    /// 1 if `side` won, -1 if it lost, 0 for a draw.
    pub fn value_for(self, side: Side) -> f32 {
        match self {
            Outcome::Win(winner) => winner.sign() * side.sign(),
            Outcome::Draw => 0.0,
        }
    }
}

/// A move, as its index in the network's policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Move(pub u16);

impl Move {
    /// The index in the policy.
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// An outcome that best play is known to reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Proof {
    /// The outcome under best play.
    pub outcome: Outcome,
    /// The most plies that it takes.
    pub plies: u16,
}

/// How a game that counts points stands.
#[derive(Clone, Debug, PartialEq)]
pub struct Reckoning {
    /// The first player's lead, as a share of all the points that there are.
    pub lead: f32,
    /// Who holds each cell, numbered as on the planes. Empty in a game where nobody holds cells.
    pub owners: Vec<Option<Side>>,
}

impl Reckoning {
    /// The reckoning where each cell is a point, and the second player gets `bonus` more.
    pub fn by_cells(owners: Vec<Option<Side>>, bonus: f32) -> Reckoning {
        let lead = owners.iter().flatten().map(|owner| owner.sign()).sum::<f32>() - bonus;
        Reckoning { lead: lead / owners.len() as f32, owners }
    }
}

/// The options of a game that has none.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NoOptions {}

/// The rules and encoding of a deterministic two-player game with nothing hidden. Turns need not alternate.
///
/// [`crate::conformance::check`] tests every promise made here.
pub trait Game: Sized + Send + Sync + 'static {
    /// The name in `game.name`: lower-case letters, digits and hyphens.
    const NAME: &'static str;

    /// Raise this when planes or move indices change meaning, so that older models and shards are told apart.
    const ENCODING: u32 = 1;

    /// The file extension of what [`Game::transcribe`] writes.
    const TRANSCRIPT_FORMAT: &'static str = "txt";

    /// What `game.options` holds. Options left out take their value from `Default`.
    type Options: Default + Serialize + DeserializeOwned;

    /// Everything needed to go on from a point in a game, including whatever history the rules look at.
    type State: Clone + Send + 'static;

    /// Builds the game, or says what is wrong with the options.
    fn new(options: &Self::Options) -> Result<Self, String>;

    /// The sizes of the input and the policy.
    fn layout(&self) -> Layout;

    /// The state before the first move.
    fn start(&self) -> Self::State;

    /// Whose turn it is.
    fn mover(&self, state: &Self::State) -> Side;

    /// How the game ended, if it has. Every game must end within [`Layout::max_plies`].
    fn outcome(&self, state: &Self::State) -> Option<Outcome>;

    /// Appends the legal moves: at least one. Not called once the game has ended.
    fn legal_moves(&self, state: &Self::State, moves: &mut Vec<Move>);

    /// Plays a legal move.
    fn play(&self, state: &mut Self::State, chosen: Move);

    /// Draws the state on empty planes, as the mover sees it.
    fn encode(&self, state: &Self::State, planes: &mut Planes<'_>);

    /// The notation of a legal move: one word, different for each move of this state.
    fn move_name(&self, state: &Self::State, chosen: Move) -> String;

    /// A picture of the state for a terminal.
    fn draw(&self, state: &Self::State) -> String;

    /// The symmetries of the game, without the identity.
    fn symmetries(&self) -> Vec<Symmetry> {
        Vec::new()
    }

    /// The start as it looks under a symmetry, for a game whose start is not itself symmetric.
    fn start_under(&self, _symmetry: &Symmetry) -> Self::State {
        self.start()
    }

    /// How well `side` seems to stand, on any scale. The `greedy` baseline takes the move after which this is highest.
    fn appraise(&self, _state: &Self::State, _side: Side) -> f32 {
        0.0
    }

    /// The points and cells of each side, in a game that counts them. The score and ownership heads learn those of
    /// the end. A game gives one for every state, or for none.
    fn reckon(&self, _state: &Self::State) -> Option<Reckoning> {
        None
    }

    /// A state from the game's own way of writing one, such as a FEN. Engine protocols use it.
    fn set_up(&self, _text: &str) -> Result<Self::State, String> {
        Err(format!("{} has no way to set up a position", Self::NAME))
    }

    /// A game as other programs read it, in [`Game::TRANSCRIPT_FORMAT`]. The default is a line that `analyze` reads.
    fn transcribe(&self, transcript: &Transcript) -> String {
        transcript.names(self, Self::move_name).join(" ") + "\n"
    }

    /// The result of `chosen` under best play, where the rules show it at a glance. Plies count from after the move.
    ///
    /// Search calls this for every legal move of every node, and skips the network where it settles the matter.
    fn foresee(&self, _state: &Self::State, _chosen: Move) -> Option<Proof> {
        None
    }

    /// Defaults that suit this game, shaped like a manifest's `spec`.
    fn defaults(&self) -> serde_json::Value {
        serde_json::json!({})
    }
}
