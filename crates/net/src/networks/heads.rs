//! From a body's summary of a position to what the network says about it.

use kumite_api::settings::{self, Network};
use kumite_games::{Layout, PolicyLayout};
use serde::{Deserialize, Serialize};
use tch::Tensor;

use super::layers::{HE, Linear, QUIET, drop_out};
use crate::parameters::{Role, Source};

/// A head that only training computes. [`settings::Heads`] says what each learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[expect(missing_docs, reason = "the variants are the fields of settings::Heads")]
pub enum Head {
    PolicyValue,
    SoftPolicy,
    Reply,
    ShortValue,
    MovesLeft,
    Ownership,
    Score,
}

impl Head {
    /// The heads that have a loss weight, each with that weight.
    pub fn weighted(weights: &settings::Heads) -> Vec<(Head, f64)> {
        let all = [
            (Head::PolicyValue, weights.policy_value),
            (Head::SoftPolicy, weights.soft_policy),
            (Head::Reply, weights.reply),
            (Head::ShortValue, weights.short_value),
            (Head::MovesLeft, weights.moves_left),
            (Head::Ownership, weights.ownership),
            (Head::Score, weights.score),
        ];
        all.into_iter().filter(|&(_, weight)| weight > 0.0).collect()
    }

    /// Its name in a manifest.
    pub fn name(self) -> String {
        serde_json::to_value(self).ok().and_then(|name| name.as_str().map(str::to_owned)).expect("a head has a name")
    }

    /// How many numbers it gives for a position.
    pub fn width(self, layout: &Layout) -> usize {
        match self {
            Head::PolicyValue | Head::SoftPolicy | Head::Reply => layout.moves,
            Head::ShortValue => 3,
            Head::MovesLeft | Head::Score => 1,
            Head::Ownership => layout.cells(),
        }
    }
}

/// What a network says about a batch, before any softmax or other squashing.
pub struct Outputs {
    /// `[batch, moves]`.
    pub policy: Tensor,
    /// `[batch, 3]`: a win, a draw and a loss for the mover.
    pub value: Tensor,
    /// `[batch, width]` for each extra head, in the model's order.
    pub extra: Vec<Tensor>,
}

impl Outputs {
    /// All of them side by side.
    pub fn joined(self) -> Tensor {
        Tensor::cat(&[self.policy, self.value].into_iter().chain(self.extra).collect::<Vec<_>>(), 1)
    }
}

pub(super) struct Heads {
    moves: i64,
    /// From each cell to a few features, and from all of those to the hidden units. A dense body has no cells.
    gather: Option<[Linear; 2]>,
    uses_mish: bool,
    /// What the heads that score routes share.
    route_tokens: Option<Linear>,
    /// Where each move's number is, among those of all cells or routes.
    places: Option<Tensor>,
    sums_columns: bool,
    policy: Output,
    value: Output,
    extra: Vec<Output>,
}

enum Output {
    /// From the hidden units.
    Board(Linear),
    /// One number from each cell.
    Cells(Linear),
    /// A number for each move from the hidden units, plus one from the move's own cell.
    Moves { board: Linear, cells: Linear },
    /// A number for each move by attention from its first cell to its last, plus one for the choice made there.
    Routes { query: Linear, key: Linear, choices: Linear },
}

impl Heads {
    pub fn new(network: &Network, layout: &Layout, extra: &[Head], source: &mut dyn Source) -> Heads {
        let (cells, moves) = (layout.cells() as i64, layout.moves as i64);
        let (channels, hidden) = match network {
            Network::Mlp(mlp) => (None, mlp.width.into()),
            Network::Resnet(settings::ResNet { channels: width, .. })
            | Network::Attention(settings::Attention { width, .. }) => {
                (Some(i64::from(*width)), (2 * i64::from(*width)).clamp(64, 256))
            }
        };
        let gather = channels.map(|channels| {
            let features = (channels / 8).clamp(4, 16);
            [("cell_features", [features, channels]), ("hidden", [hidden, features * cells])]
                .map(|(name, shape)| Linear::new(name, shape, HE, source))
        });
        let (kinds, places, routes) = match &layout.policy {
            PolicyLayout::Placed { kinds, places, routes } => (*kinds as i64, &places[..], &routes[..]),
            _ => (1, &[][..], &[][..]),
        };
        let attends = matches!(network, Network::Attention(settings) if settings.attention_policy);
        let route_width = channels.filter(|_| attends && !routes.is_empty());
        let choices = routes.iter().map(|&(_, choice)| i64::from(choice)).max().unwrap_or(0) + 1;
        let route_tokens = route_width.map(|width| Linear::new("route_tokens", [width; 2], HE, source));

        let output = |name: &str, head: Option<Head>, source: &mut dyn Source| {
            let mut part = |part: &str, shape, role, biased| {
                Linear::with_bias(biased, &format!("{name}{part}"), shape, role, source)
            };
            let is_of_moves = matches!(head, None | Some(Head::PolicyValue | Head::SoftPolicy | Head::Reply));
            match (route_width, channels) {
                (Some(width), _) if is_of_moves => Output::Routes {
                    query: part(".query", [width; 2], Role::Weight(0.5), true),
                    key: part(".key", [width; 2], Role::Weight(0.5), true),
                    choices: part(".choices", [choices, width], QUIET, false),
                },
                (_, Some(channels)) if is_of_moves && layout.policy != PolicyLayout::Dense => Output::Moves {
                    board: part(".board", [moves, hidden], QUIET, true),
                    cells: part(".cells", [kinds, channels], QUIET, true),
                },
                (_, Some(channels)) if head == Some(Head::Ownership) => {
                    Output::Cells(part(".cells", [1, channels], QUIET, true))
                }
                _ => {
                    let width = head.map_or(moves, |head| head.width(layout) as i64);
                    Output::Board(part(".board", [width, hidden], QUIET, true))
                }
            }
        };
        let policy = output("policy", None, source);
        let value = Linear::new("value", [3, hidden], QUIET, source);
        let extra = extra.iter().map(|&head| output(&format!("heads.{}", head.name()), Some(head), source)).collect();

        let place = |(at, &(from, kind)): (usize, &(u16, u16))| match route_width {
            Some(_) => (
                i64::from(from) * cells + i64::from(routes[at].0),
                i64::from(routes[at].0) * choices + i64::from(routes[at].1),
            ),
            None => (i64::from(from) * kinds + i64::from(kind), 0),
        };
        let places = (value.weight.defined() && !places.is_empty()).then(|| {
            let (first, second): (Vec<i64>, Vec<i64>) = places.iter().enumerate().map(place).unzip();
            Tensor::from_slice2(&[first, second]).to_device(value.weight.device())
        });
        let (uses_mish, sums_columns) =
            (matches!(network, Network::Attention(_)), layout.policy == PolicyLayout::Columns);
        Heads {
            moves,
            gather,
            uses_mish,
            route_tokens,
            places,
            sums_columns,
            policy,
            value: Output::Board(value),
            extra,
        }
    }

    /// `summary` is `[batch, cells, channels]`, or a dense body's hidden units.
    pub fn forward(&self, summary: Tensor, dropout: f64) -> Outputs {
        let activate = |units: Tensor| if self.uses_mish { units.mish() } else { units.relu() };
        let hidden = match &self.gather {
            Some([features, hidden]) => {
                drop_out(activate(hidden.forward(&activate(features.forward(&summary)).flatten(1, 2))), dropout)
            }
            None => summary.shallow_clone(),
        };
        let tokens = self.route_tokens.as_ref().map(|tokens| tokens.forward(&summary).mish());
        let answer = |output: &Output| match output {
            Output::Board(board) => board.forward(&hidden),
            Output::Cells(cells) => cells.forward(&summary).flatten(1, 2),
            Output::Moves { board, cells } => {
                board.forward(&hidden) + self.place(cells.forward(&summary).flatten(1, 2))
            }
            Output::Routes { query, key, choices } => {
                let (tokens, places) = tokens.as_ref().zip(self.places.as_ref()).expect("routes have both");
                let (keys, width) = (key.forward(tokens), tokens.size()[2] as f64);
                let routes = (query.forward(tokens) / width.sqrt()).matmul(&keys.transpose(1, 2)).flatten(1, 2);
                // Making no choice adds nothing. Each choice adds its own number, and the last, which all share.
                let (offsets, count) = (choices.forward(&keys), choices.weight.size()[0] - 1);
                let offsets = (offsets.narrow(2, 0, count) + offsets.narrow(2, count, 1)).constant_pad_nd([1, 0]);
                routes.index_select(1, &places.get(0)) + offsets.flatten(1, 2).index_select(1, &places.get(1))
            }
        };
        Outputs {
            policy: answer(&self.policy),
            value: answer(&self.value),
            extra: self.extra.iter().map(answer).collect(),
        }
    }

    /// From `[batch, cells * kinds]` to `[batch, moves]`.
    fn place(&self, shares: Tensor) -> Tensor {
        match &self.places {
            Some(places) => shares.index_select(1, &places.get(0)),
            None if self.sums_columns => shares.unflatten(1, [-1, self.moves]).sum_dim_intlist(1, false, None),
            None => shares.constant_pad_nd([0, self.moves - shares.size()[1]]),
        }
    }
}
