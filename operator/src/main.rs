//! The operator: it carries out each TrainingRun's plan with a Deployment and Jobs. It knows no game.
//!
//! One pass of [`reconcile`] observes, decides and applies. The deciding is done by pure functions in [`workloads`]
//! and [`report`].

// The futures of the AWS SDK nest nearly as deep as the default allows.
#![recursion_limit = "256"]

mod access;
mod cluster;
mod config;
mod controller;
mod metrics;
mod objects;
mod reconcile;
mod report;
mod stored;
mod workloads;

use std::{net::SocketAddr, path::PathBuf, process::ExitCode, sync::Arc, time::Duration};

use anyhow::{Context, Result, bail};
use axum::{Router, http::StatusCode, routing::get};
use clap::Parser;
use k8s_openapi::api::coordination::v1::Lease;
use kube::Api;
use kube_lease_manager::LeaseManagerBuilder;
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
    sync::watch,
};
use tracing_subscriber::EnvFilter;

use config::Config;
use metrics::Metrics;

const LEASE_SECONDS: u64 = 15;
const LEASE_GRACE_SECONDS: u64 = 5;

/// Runs TrainingRuns on a Kubernetes cluster.
#[derive(Parser)]
#[command(name = "kumite-operator", version)]
struct Arguments {
    /// The settings, as the Helm chart writes them
    #[arg(long)]
    config: Option<PathBuf>,
    /// Where to serve /healthz, /readyz and /metrics
    #[arg(long, default_value = "0.0.0.0:8080")]
    listen: SocketAddr,
    /// The level of the operator's own logs
    #[arg(long, env = "KUMITE_LOG", default_value = "info")]
    log_level: tracing::Level,
    /// Their form
    #[arg(long, env = "KUMITE_LOG_FORMAT", default_value = "json", value_parser = ["json", "text"])]
    log_format: String,
    /// This replica's name, for leader election and events
    #[arg(long, env = "POD_NAME")]
    identity: Option<String>,
    /// The namespace of the leader's lease [default: that of the kubeconfig]
    #[arg(long, env = "POD_NAMESPACE")]
    lease_namespace: Option<String>,
}

// The work is all waiting, and each further thread would cost an allocator arena.
#[tokio::main(worker_threads = 2)]
async fn main() -> ExitCode {
    let arguments = Arguments::parse();
    // Libraries stay at warnings: at debug level they show requests, and Secrets with them.
    let filter = EnvFilter::new(format!("warn,aws=off,kumite={}", arguments.log_level));
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
    if arguments.log_format == "json" {
        logs.json().flatten_event(true).with_span_list(false).init();
    } else {
        logs.with_ansi(false).init();
    }
    let (outcome, status) = match Config::load(arguments.config.as_deref()) {
        Ok(config) => (serve(arguments, config).await, 1),
        Err(error) => (Err(error), 2),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::from(status)
        },
        |()| ExitCode::SUCCESS,
    )
}

async fn serve(arguments: Arguments, config: Config) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let (ready, is_ready) = watch::channel(false);
    let readiness = async move || if *is_ready.borrow() { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    let metrics = Arc::new(Metrics::default());
    let page = {
        let metrics = metrics.clone();
        async move || metrics.page()
    };
    let probes = Router::new()
        .route("/healthz", get(StatusCode::OK))
        .route("/readyz", get(readiness))
        .route("/metrics", get(page));
    let listener =
        TcpListener::bind(arguments.listen).await.with_context(|| format!("cannot listen on {}", arguments.listen))?;
    tokio::spawn(async { axum::serve(listener, probes).await });

    let client = kube::Client::try_default().await.context("cannot find a cluster")?;
    let identity = arguments.identity.unwrap_or_else(kumite_store::unique_name);
    let namespace = arguments.lease_namespace.unwrap_or_else(|| client.default_namespace().to_owned());
    let (leases, lease_name) = (Api::namespaced(client.clone(), &namespace), config.lease_name.clone());
    let lease = LeaseManagerBuilder::new(client.clone(), &config.lease_name)
        .with_namespace(namespace)
        .with_identity(&identity)
        .with_duration(LEASE_SECONDS)
        .with_grace(LEASE_GRACE_SECONDS);
    let (mut leading, elector) = lease.build().await.context("cannot set up the leader's lease")?.watch().await;
    // A standby is ready too, or a rolling update would wait for ever.
    ready.send_replace(true);

    let lead = async {
        leading.wait_for(|&leading| leading).await?;
        tracing::info!("{identity} is the leader");
        metrics.take_lead();
        tokio::select! {
            outcome = controller::run(client, config, &identity, metrics) => outcome,
            _ = leading.wait_for(|&leading| !leading) => bail!("another replica has taken the lease"),
            () = cut_off(&leases, &lease_name) => bail!("the lease has run out, with the API server out of reach"),
        }
    };
    // A pass can stop at any point, since the next leader starts from what exists.
    let outcome = tokio::select! {
        outcome = lead => outcome,
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    };
    drop(leading);
    _ = tokio::time::timeout(Duration::from_secs(LEASE_GRACE_SECONDS), elector).await;
    outcome
}

/// Returns once the lease has been out of reach for its whole length. The elector would only log that, and the store
/// may still be within reach, so this replica would work against its successor.
async fn cut_off(leases: &Api<Lease>, name: &str) {
    let reach = async || {
        loop {
            tokio::time::sleep(Duration::from_secs(LEASE_GRACE_SECONDS)).await;
            if leases.get(name).await.is_ok() {
                return;
            }
        }
    };
    while tokio::time::timeout(Duration::from_secs(LEASE_SECONDS), reach()).await.is_ok() {}
}
