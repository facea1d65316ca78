//! The settings of self-play.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Precision, Search};

/// How games are played for training data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct SelfPlay {
    /// The search for each move.
    pub search: Search,
    /// Fewer simulations early in the run.
    pub rise: Rise,
    /// Playout cap randomization: some moves get a small search with no noise, and yield no sample.
    pub fast_moves: FastMoves,
    /// Each game starts with up to this many random moves, which yield no samples.
    #[schemars(range(min = 0, max = 1000))]
    pub opening_moves: u32,
    /// Random moves among the searched ones of the opening. They yield no samples.
    pub random_moves: RandomMoves,
    /// If present, games start from random openings, later from balanced middlegames, and last as usual.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub curriculum: Option<Curriculum>,
    /// If present, the champion also plays the second champion and a recent model. It needs `arena.gate.champions: 2`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub opponents: Option<Opponents>,
    /// Giving up lost games.
    pub resign: Resign,
    /// Games that each core plays at once. They share each batch of the network. If absent, 32 on a processor
    /// and 512 on a GPU.
    #[schemars(range(min = 1, max = 16384))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub concurrent_games: Option<u32>,
    /// Evaluations that each core remembers. 0 turns the cache off.
    #[schemars(range(min = 0, max = 16_777_216))]
    pub cache_entries: u32,
    /// Samples that a worker gathers before it uploads a shard. Online, it uploads the games of each step at once.
    #[schemars(range(min = 1, max = 100_000))]
    pub shard_samples: u32,
    /// Self-play pauses while this many iterations' worth of games wait for the trainer.
    #[schemars(range(min = 1, max = 100))]
    pub max_backlog: f64,
    /// The network's arithmetic in self-play and the arena. `auto` is `bf16` where the device has it. `int8` is for a
    /// ResNet on a processor with AVX2, and is `auto` anywhere else.
    pub precision: Precision,
}

impl Default for SelfPlay {
    fn default() -> Self {
        SelfPlay {
            search: Search::default(),
            rise: Rise::default(),
            fast_moves: FastMoves::default(),
            opening_moves: 8,
            random_moves: RandomMoves::default(),
            curriculum: None,
            opponents: None,
            resign: Resign::default(),
            concurrent_games: None,
            cache_entries: 262_144,
            shard_samples: 2000,
            max_backlog: 2.0,
            precision: Precision::Int8,
        }
    }
}

/// Simulations that rise over a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Rise {
    /// The share of `search.simulations` that the run starts with. With 1, or with no `stop`, there is no rise.
    #[schemars(range(min = 0.001, max = 1))]
    pub from: f64,
    /// The share of the run over which they rise, by equal factors.
    #[schemars(range(min = 0.001, max = 1))]
    pub until: f64,
}

impl Default for Rise {
    fn default() -> Self {
        Rise { from: 1.0, until: 0.8 }
    }
}

impl SelfPlay {
    /// The games that a thread plays at once. A GPU needs large batches, and a core's cache holds few trees.
    pub fn games_at_once(&self, on_gpu: bool) -> u32 {
        self.concurrent_games.unwrap_or(if on_gpu { 512 } else { 32 })
    }

    /// The simulations of a full search when this share of the run is over.
    pub fn simulations_at(&self, progress: Option<f64>) -> u32 {
        let to_go = progress.map_or(0.0, |progress| (1.0 - progress / self.rise.until).max(0.0));
        ((f64::from(self.search.simulations) * self.rise.from.powf(to_go)).round() as u32).max(1)
    }
}

/// Playout cap randomization.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct FastMoves {
    /// The chance that a move is one of them.
    #[schemars(range(min = 0, max = 0.99))]
    pub share: f64,
    /// Their simulations.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub simulations: u32,
}

impl Default for FastMoves {
    fn default() -> Self {
        FastMoves { share: 0.0, simulations: 4 }
    }
}

/// Random moves among the searched ones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct RandomMoves {
    /// The chance of one at each ply.
    #[schemars(range(min = 0, max = 0.99))]
    pub chance: f64,
    /// The plies in which they can happen.
    #[schemars(range(min = 1, max = 65535))]
    pub plies: u32,
    /// Also drop the samples before one, since the result no longer follows from them.
    pub drop_earlier: bool,
}

impl Default for RandomMoves {
    fn default() -> Self {
        RandomMoves { chance: 0.0, plies: 11, drop_earlier: false }
    }
}

/// Where games start, over a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Curriculum {
    /// The share of the run at which random openings end.
    #[schemars(range(min = 0, max = 1))]
    pub openings_until: f64,
    /// The most random moves in an opening.
    #[schemars(range(min = 1, max = 1000))]
    pub opening_moves: u32,
    /// The share of the run at which middlegames end. They come from the middle third of stored games.
    #[schemars(range(min = 0, max = 1))]
    pub middlegames_until: f64,
    /// The furthest from 0 that a middlegame's search value may be.
    #[schemars(range(min = 0, max = 1))]
    pub balance: f64,
}

impl Default for Curriculum {
    fn default() -> Self {
        Curriculum { openings_until: 0.1, opening_moves: 12, middlegames_until: 0.4, balance: 0.2 }
    }
}

/// Whom the champion plays.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Opponents {
    /// The share of games between a champion and a recent model. The rest favour the champion against which the last
    /// candidate did worse.
    #[schemars(range(min = 0, max = 1))]
    pub recent_share: f64,
    /// How many of the newest models count as recent.
    #[schemars(range(min = 1, max = 32))]
    pub recent_models: u32,
    /// The least share of games in which the champion plays itself.
    #[schemars(range(min = 0, max = 1))]
    pub min_mirror_share: f64,
}

impl Default for Opponents {
    fn default() -> Self {
        Opponents { recent_share: 0.1, recent_models: 6, min_mirror_share: 0.2 }
    }
}

/// Giving up lost games.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Resign {
    /// A player resigns when a full search gives a value below this. With -1, nobody does.
    #[schemars(range(min = -1, max = 0))]
    pub below: f64,
    /// The share of games that are played out anyway, to measure how often resigning is wrong.
    #[schemars(range(min = 0.01, max = 1))]
    pub play_out: f64,
}

impl Default for Resign {
    fn default() -> Self {
        Resign { below: -1.0, play_out: 0.1 }
    }
}
