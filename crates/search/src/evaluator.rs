//! What search asks about a leaf, and what it gets back.

use std::{fmt, time::Duration};

use kumite_games::{Move, Outcome, Position, Random, Side};

/// How a game is expected to end. It holds no viewpoint: reading it takes a [`Side`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    first_lead: f32,
    draw: f32,
}

impl Estimate {
    /// `value` is the chance that `side` wins less the chance that it loses.
    pub fn new(side: Side, value: f32, draw: f32) -> Estimate {
        Estimate { first_lead: value * side.sign(), draw }
    }

    /// The chance that `side` wins less the chance that it loses.
    pub fn value_for(self, side: Side) -> f32 {
        // Adding zero turns a negative zero into a plain one.
        self.first_lead * side.sign() + 0.0
    }

    /// The chance of a draw.
    pub fn draw(self) -> f32 {
        self.draw
    }

    /// This estimate, moved towards `other` by the fraction `weight`.
    pub(crate) fn toward(self, other: Estimate, weight: f32) -> Estimate {
        Estimate {
            first_lead: self.first_lead + (other.first_lead - self.first_lead) * weight,
            draw: self.draw + (other.draw - self.draw) * weight,
        }
    }
}

impl From<Outcome> for Estimate {
    fn from(outcome: Outcome) -> Estimate {
        Estimate::new(Side::First, outcome.value_for(Side::First), f32::from(outcome == Outcome::Draw))
    }
}

/// The answer about one leaf.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Evaluation {
    /// How the game will end.
    pub estimate: Estimate,
    /// A logit for each legal move, in the order in which they were given.
    pub logits: Vec<f32>,
}

/// A claim on an answer, good from the next [`Evaluator::flush`] until the one after.
#[derive(Clone, Copy, Debug)]
pub struct Ticket {
    pub(crate) row: usize,
    pub(crate) symmetry: usize,
    pub(crate) mover: Side,
}

/// The work that an evaluator has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Leaves asked about.
    pub requests: u64,
    /// Positions sent to the network.
    pub evaluated: u64,
    /// Calls to the network.
    pub batches: u64,
    /// The time that they took.
    pub network_time: Duration,
}

/// The network failed, or gave numbers that are not finite.
#[derive(Debug)]
pub struct EvaluationError(pub String);

impl fmt::Display for EvaluationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for EvaluationError {}

/// Judges leaves, at once or in batches.
pub trait Evaluator {
    /// Either fills in `answer` and returns `None`, or queues the position and returns a ticket.
    fn request(
        &mut self,
        position: &Position,
        moves: &[Move],
        random: &mut Random,
        answer: &mut Evaluation,
    ) -> Option<Ticket>;

    /// Evaluates what is queued.
    fn flush(&mut self) -> Result<(), EvaluationError> {
        Ok(())
    }

    /// Fills in the answer to a request made before the last flush, for the same `moves`.
    fn redeem(&mut self, _ticket: Ticket, _moves: &[Move], _answer: &mut Evaluation) {
        unreachable!("this evaluator gives out no tickets")
    }
}
