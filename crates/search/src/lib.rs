//! Tree search that hands out leaves and takes evaluations back. It knows nothing of tensors.
//!
//! A [`Search`] runs until it needs an answer that its [`Evaluator`] does not have yet. Advancing many searches and
//! then flushing the evaluator once is what fills a batch.

mod batcher;
mod cache;
mod config;
mod evaluator;
mod gumbel;
mod puct;
mod rollouts;
mod search;
mod tree;

pub use batcher::{Batcher, Network};
pub use config::{Algorithm, Choice, Config, Gumbel, Purpose, Visits};
pub use evaluator::{Counts, Estimate, Evaluation, EvaluationError, Evaluator, Ticket};
pub use rollouts::Rollouts;
pub use search::{Decision, Search};

/// Turns logits into probabilities, in place. A logit of minus infinity gets zero.
fn softmax(values: &mut [f32]) {
    let largest = values.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    values.iter_mut().for_each(|value| *value = (*value - largest).exp());
    normalize(values);
}

fn normalize(values: &mut [f32]) {
    let sum: f32 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= sum);
}

/// The first of the items with the highest score.
fn best_by<T: Copy>(items: impl IntoIterator<Item = T>, mut score: impl FnMut(T) -> f32) -> Option<T> {
    let scored = items.into_iter().map(|item| (item, score(item)));
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(item, _)| item)
}
