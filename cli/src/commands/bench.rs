//! `kumite bench`.

use std::{io::Write, path::PathBuf, sync::Arc};

use anyhow::Result;
use kumite_api::{Device, Duration, settings::Sizing};
use kumite_games::Catalog;
use kumite_net::Model;
use kumite_store::Objects;
use serde_json::json;

use super::{contest::defaults, rounded};
use crate::{
    manifest::ManifestFile,
    players::{DeviceOption, choose_game, find_model, open_run},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A manifest (.yaml, .yml, .json), a run with its settings, or a model file [default: an untrained model of --game]
    source: Option<String>,
    /// The game [default: the source's, or connect4]
    #[arg(long)]
    game: Option<String>,
    /// How long to measure
    #[arg(long = "for", value_name = "TIME", default_value = "12s")]
    time: Duration,
    /// Threads to use [default: every core]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    cores: Option<u16>,
    /// Measure a trainer's window of this many samples instead, and print JSON
    #[arg(long, value_name = "SAMPLES", value_parser = clap::value_parser!(u32).range(1..=1_000_000_000))]
    window: Option<u32>,
    /// Measure instead how busy self-play keeps a stand-in for a GPU that sleeps this long for each batch
    #[arg(long, value_name = "MICROSECONDS", conflicts_with = "window", value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    sleeper: Option<u64>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: DeviceOption,
}

pub async fn run(arguments: Arguments, catalog: &Catalog) -> Result<()> {
    let (game, compute) = (arguments.game.as_deref(), arguments.device.select(None)?);
    let sizing = if compute.is_gpu() { Sizing::Gpu } else { Sizing::Cpu };
    let (rules, settings, trained) = match &arguments.source {
        Some(file) if [".yaml", ".yml", ".json"].iter().any(|ending| file.ends_with(ending)) => {
            let manifest = ManifestFile { file: PathBuf::from(file), name: None }.read()?;
            let spec = &manifest.spec;
            let sizing = spec.sizing(|role| compute.is_gpu() && spec.pod_for(role).device != Some(Device::Cpu));
            let (rules, _, settings) = kumite_trainer::resolve(catalog, &manifest.requested, sizing, None)?;
            (choose_game(catalog, game, Some(rules))?, settings, None)
        }
        Some(name) => {
            let model = find_model(catalog, name).await?;
            let run = open_run(name.rsplit_once('@').map_or(name, |(folder, _)| folder)).await?;
            // A model file is no run, and has no settings.
            let settings = match run.head().await {
                Ok(Some(head)) => head.state.settings.clone(),
                _ => defaults(&model.rules)?.sized(sizing, None),
            };
            (choose_game(catalog, game, Some(model.rules.clone()))?, settings, Some(model))
        }
        None => {
            let rules = catalog.parse(game.unwrap_or("connect4"))?;
            (rules.clone(), defaults(&rules)?.sized(sizing, None), None)
        }
    };
    let model = trained.unwrap_or_else(|| Arc::new(Model::new(&rules, &settings.network, settings.seed)));
    let cores = arguments.cores.map_or(compute.players(), usize::from);
    let time = std::time::Duration::from_secs(arguments.time.seconds());
    let mut out = std::io::stdout();
    if let Some(samples) = arguments.window {
        let folder = tempfile::tempdir()?;
        let costs =
            kumite_trainer::bench::measure(&rules, settings, samples, Objects::in_directory(folder.path()), compute);
        return Ok(writeln!(out, "{}", json!(costs.await?))?);
    }
    if let Some(latency) = arguments.sleeper.map(std::time::Duration::from_micros) {
        let share =
            |threads| kumite_worker::bench::device_share(&model, &settings.self_play, threads, latency, time / 2);
        let (alone, together) = (rounded(share(1)?, 3), rounded(share(cores.max(2))?, 3));
        return Ok(writeln!(
            out,
            "{}",
            json!({"busyWithOneThread": alone, "threads": cores.max(2), "busy": together})
        )?);
    }
    let rates = kumite_worker::bench::measure(&model, &settings.self_play, compute, cores, time)?;
    let (fed, batch) = (rates.evaluations / rates.bare, rates.evaluations / rates.batches.max(f64::MIN_POSITIVE));

    if arguments.json {
        let summary = json!({
            "game": rules.id().to_string(),
            "cores": cores,
            "barePerSecond": rates.bare.round(),
            "evaluationsPerSecond": rates.evaluations.round(),
            "ratio": rounded(fed, 3),
            "rulesShare": rounded(rates.in_rules, 3),
            "meanBatch": rounded(batch, 1),
            "simulationsPerSecond": rates.simulations.round(),
            "samplesPerSecond": rates.samples.round(),
        });
        return Ok(writeln!(out, "{summary}")?);
    }
    writeln!(out, "{}, with {cores} threads on {compute}", rules.id())?;
    writeln!(out, "Bare network  {:>9.0} positions/s", rates.bare)?;
    writeln!(
        out,
        "Self-play     {:>9.0} positions/s, {:.1}% of that, in batches of {batch:.0}",
        rates.evaluations,
        100.0 * fed
    )?;
    writeln!(out, "              {:>9.0} simulations/s", rates.simulations)?;
    writeln!(out, "              {:>9.0} samples/s", rates.samples)?;
    Ok(writeln!(out, "Rules and encoding take {:.1}% of self-play's time.", 100.0 * rates.in_rules)?)
}
