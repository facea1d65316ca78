//! `kumite step`: what the operator's pods run. Its arguments are an interface between operator and image.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::Result;
use kumite_api::{Requested, Storage, settings::Sizing};
use kumite_games::Catalog;
use kumite_net::exit_now;
use kumite_plan::Step;
use kumite_store::{Connection, Objects, Run, S3Client};
use kumite_trainer::Trainer;
use kumite_worker::self_play::{self, Floor};

use tracing::Instrument;

use crate::{
    local::{initialize, unless_overtaken},
    manifest::sizing_named,
    metrics::Activity,
    players::DeviceOption,
    signals::Interrupts,
};

/// Within the default grace period of a pod, and the shortest notice of a spot machine.
const UPLOAD_GRACE: Duration = Duration::from_secs(25);
/// After this much of an outage the pod ends, so that the operator sees why. It may be the only one cut off.
const PATIENCE: Duration = Duration::from_secs(600);

#[derive(clap::Args)]
pub struct Arguments {
    /// The run's place as JSON, like spec.storage with the run's own folder as prefix
    #[arg(long, env = "KUMITE_STORAGE", value_parser = from_json::<Storage>)]
    storage: Storage,
    /// Where to serve /metrics
    #[arg(long, env = "KUMITE_METRICS")]
    metrics: Option<SocketAddr>,
    #[command(flatten)]
    device: DeviceOption,
    #[command(subcommand)]
    work: Work,
}

#[derive(clap::Subcommand)]
enum Work {
    /// Check the game, and store model 0 with the resolved settings
    Init {
        /// The learning settings of the manifest, as JSON
        #[arg(value_parser = from_json::<Requested>)]
        requested: Requested,
        /// What the defaults are sized for: cpu or gpu
        #[arg(long, env = "KUMITE_SIZING", default_value = "cpu", value_parser = sizing_named)]
        sizing: Sizing,
    },
    /// Play games until told to stop
    SelfPlay,
    /// Make an iteration's model
    Train { iteration: u32 },
    /// Rate an iteration's model
    Arena { iteration: u32 },
}

fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, serde_json::Error> {
    serde_json::from_str(text)
}

pub async fn run(arguments: Arguments, catalog: &Catalog) -> Result<()> {
    let run = arguments.storage.prefix.trim_end_matches('/').rsplit('/').next().unwrap_or_default().to_owned();
    let iteration = match arguments.work {
        Work::Init { .. } => Some(0),
        Work::SelfPlay => None,
        Work::Train { iteration } | Work::Arena { iteration } => Some(iteration),
    };
    // At this level the span stays, whichever logs are asked for.
    let span = tracing::error_span!("step", run, iteration);
    work(arguments, run, catalog).instrument(span).await
}

async fn work(Arguments { storage, metrics, device, work }: Arguments, name: String, catalog: &Catalog) -> Result<()> {
    // The first process of a container gets no signal that it has no handler for.
    let (mut interrupts, floor) = (Interrupts::listen()?, Arc::new(Floor::default()));
    let (graceful, stopped) = (matches!(work, Work::SelfPlay), floor.clone());
    tokio::spawn(
        async move {
            let status = interrupts.next().await;
            if graceful {
                stopped.stop();
                tokio::time::sleep(UPLOAD_GRACE).await;
                tracing::warn!("the store did not take the last games in time");
            }
            exit_now(status)
        }
        .in_current_span(),
    );
    let activity = Arc::new(Activity { run: name, floor: graceful.then(|| floor.clone()), progress: 0.0.into() });
    if let Some(address) = metrics {
        activity.clone().serve(address).await;
    }
    let compute = device.select(None)?;
    let run = Run::new(open(&storage).await?.with_patience(PATIENCE));
    tracing::info!("working on {} with {compute}", run.objects().location());
    match work {
        Work::Init { requested, sizing } => initialize(&run, catalog, &requested, sizing).await,
        Work::SelfPlay => self_play::serve(&run, catalog, compute, &floor).await,
        Work::Train { iteration } => {
            let trained = Trainer::new(run.clone(), catalog.clone(), compute).train(iteration, activity.as_ref()).await;
            unless_overtaken(&run, Step::Train(iteration), trained).await
        }
        Work::Arena { iteration } => {
            let rated = kumite_worker::rate(&run, catalog, compute, iteration, activity.as_ref()).await;
            unless_overtaken(&run, Step::Arena(iteration), rated).await
        }
    }
}

async fn open(storage: &Storage) -> Result<Objects> {
    let authority = std::env::var("KUMITE_CA").ok().map(String::into_bytes);
    let connection = Connection { authority, ..Connection::to(storage) };
    Ok(Objects::in_bucket(&S3Client::connect(connection).await?, &storage.bucket, &storage.prefix))
}
