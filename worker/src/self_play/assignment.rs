//! What the threads play with, and how that follows from the run.

use std::sync::Arc;

use anyhow::Result;
use kumite_api::settings::SelfPlay;
use kumite_games::Catalog;
use kumite_net::Model;
use kumite_plan::{Mix, State};
use kumite_store::{Run, shard::Shard};
use rand::seq::IndexedRandom;

use crate::load_model;

/// The newest shards, from which middlegames are taken.
const MIDDLEGAME_SHARDS: usize = 8;

/// What self-play's threads play with.
#[derive(Clone)]
pub struct Assignment {
    /// The champion. With a mix, then the second champion and a recent model.
    pub models: Vec<Arc<Model>>,
    /// The shares of the games between those.
    pub mix: Option<Mix>,
    /// The settings, with the simulations and the opening moves of this point in the run.
    pub settings: SelfPlay,
    /// If there are any, games start with the moves of one of these, and with no random ones.
    pub starts: Vec<Vec<u16>>,
}

impl Assignment {
    /// One model against itself.
    pub fn plain(model: Arc<Model>, settings: SelfPlay) -> Assignment {
        Assignment { models: vec![model], mix: None, settings, starts: Vec::new() }
    }
}

/// All that an assignment depends on.
#[derive(PartialEq)]
pub(super) struct Brief {
    pub champion: kumite_plan::Model,
    mix: Option<(Mix, kumite_plan::Model, Vec<kumite_plan::Model>)>,
    settings: SelfPlay,
    /// While games start from middlegames: the end of the shards that they come from, and how balanced they must be.
    middlegames: Option<(u64, f64)>,
}

impl Brief {
    pub fn new(state: &State) -> Brief {
        let (mut settings, mut middlegames) = (state.settings.self_play.clone(), None);
        let progress = state.progress(state.begun().into(), state.clock.seconds);
        settings.search.simulations = settings.simulations_at(progress);
        if let Some((stages, progress)) = settings.curriculum.as_ref().zip(progress)
            && progress < stages.middlegames_until
        {
            // Random openings also stand in where no game has a balanced middle.
            settings.opening_moves = stages.opening_moves;
            middlegames = (progress >= stages.openings_until).then_some((state.next_shard, stages.balance));
        }
        let mix =
            state.mix().zip(state.second_champion.clone()).map(|(mix, second)| (mix, second, state.recent.clone()));
        Brief { champion: state.champion.clone(), mix, settings, middlegames }
    }

    pub async fn load(&self, run: &Run, catalog: &Catalog, state: &State) -> Result<Assignment> {
        let mut assignment = Assignment::plain(load_model(run, catalog, &self.champion).await?, self.settings.clone());
        if let Some((mix, second, recent)) = &self.mix {
            // One at a time, since each model has batches of its own.
            let recent = recent.choose(&mut rand::rng()).unwrap_or(second);
            assignment
                .models
                .extend([load_model(run, catalog, second).await?, load_model(run, catalog, recent).await?]);
            assignment.mix = Some(*mix);
        }
        if let Some((_, balance)) = self.middlegames {
            for number in state.window.clone().rev().take(MIDDLEGAME_SHARDS) {
                let shard = run.shard(state, number).await?;
                assignment.starts.extend(shard.iter().flat_map(|shard| middlegames(shard, balance as f32)));
            }
        }
        Ok(assignment)
    }
}

/// The moves up to each balanced position in the middle third of a game.
fn middlegames(shard: &Shard, balance: f32) -> impl Iterator<Item = Vec<u16>> {
    shard.games().iter().flat_map(move |game| {
        let balanced =
            game.samples.iter().map(|&place| shard.sample(place)).filter(move |at| at.value().abs() <= balance);
        let plies = balanced.map(|sample| usize::from(sample.ply()));
        plies
            .filter(|ply| (game.plies()..2 * game.plies()).contains(&(3 * ply)))
            .map(|ply| shard.moves(game).take(ply).collect())
    })
}

#[cfg(test)]
mod tests {
    use kumite_plan::Tally;
    use kumite_store::shard::{GameRecord, Origin, Sample};

    use super::*;

    #[test]
    fn middlegames_are_the_balanced_positions_of_the_middle_third() {
        let values = [0.0, 0.0, 0.0, 0.1, -0.5, -0.1, 0.0, 0.0, 0.0];
        let sample = |(value, ply)| Sample { ply, value, input: vec![0], policy: vec![(0, 1.0)], ..Sample::default() };
        let samples = values.into_iter().zip(0..).map(sample).collect();
        let game = GameRecord { result: Some(0), moves: vec![0; 9], samples, ..GameRecord::default() };
        let origin = Origin { run: String::new(), game: String::new(), encoding: 1, input_bytes: 1, moves: 1 };
        let shard = Shard::new(&origin, &[game], Tally::default());
        let plies = |balance| middlegames(&shard, balance).map(|moves| moves.len()).collect::<Vec<_>>();
        assert_eq!([plies(0.2), plies(0.6)], [vec![3, 5], vec![3, 4, 5]]);
    }
}
