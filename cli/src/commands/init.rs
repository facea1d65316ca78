//! `kumite init`.

use std::io::Write;

use anyhow::Result;
use kumite_api::settings::{Network, Steps};
use kumite_games::Catalog;

use super::contest::defaults;

#[derive(clap::Args)]
pub struct Arguments {
    /// The game, as NAME or NAME:KEY=VALUE,...
    game: String,
}

pub fn run(Arguments { game }: &Arguments, catalog: &Catalog) -> Result<()> {
    let rules = catalog.parse(game)?;
    let (settings, name) = (defaults(&rules)?, &rules.id().name);
    // JSON is YAML, and this much of it reads well without its quotes.
    let flow = |value: serde_json::Value| value.to_string().replace('"', "").replace(':', ": ").replace(',', ", ");
    let options = rules.id().options.iter().map(|(key, value)| format!("\n      {key}: {value}")).collect::<String>();
    let options = if options.is_empty() { options } else { format!("\n    options:{options}") };
    let network = flow(serde_json::to_value::<&Network>(&settings.network)?);
    let (iteration, steps) = (
        flow(serde_json::to_value(settings.iteration)?),
        flow(serde_json::to_value::<&Steps>(&settings.training.steps)?),
    );
    let (simulations, batch_size, games) =
        (settings.self_play.search.simulations, settings.training.batch_size, settings.arena.games);
    Ok(write!(
        std::io::stdout(),
        "\
# Train here with `kumite run FILE`, or on a cluster with `kubectl apply -f FILE`.
# Settings behind a # show their defaults for this game, or an example. `kumite check FILE` prints them all.
apiVersion: kumite.dev/v1alpha1
kind: TrainingRun
metadata:
  name: {name}
spec:
  game:  # It cannot change once the run has begun.
    name: {name}{options}
  stop: {{after: 10m}}  # Or iterations: N. The learning rate falls towards this end. Raise it to go on.

  # These defaults are for a few cores. A run that begins on GPUs gets larger ones. The network cannot change either.
  #network: {network}

  # New data for each model.
  #iteration: {iteration}

  #selfPlay:
  #  search: {{simulations: {simulations}}}  # More makes better samples, and fewer.
  #  replicas: 1  # Pods on a cluster. Or autoscale: {{min: 1, max: 8}}.

  #training:
  #  steps: {steps}  # How often each sample is trained on.
  #  batchSize: {batch_size}

  #arena:
  #  games: {games}  # More makes the Elo surer.
  #  baselines: [{{player: greedy}}]

  # On a cluster: a GPU for each pod, and a bucket in place of the chart's default store.
  #pod: {{gpus: 1}}
  #storage: {{bucket: runs, credentialsSecret: s3}}
"
    )?)
}
