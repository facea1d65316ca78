//! `kumite dashboard`: one page, and the JSON behind it. It only reads.

mod games;
mod play;

use std::{io::Write, net::SocketAddr, sync::Arc};

use anyhow::Result;
use axum::{
    Json, Router,
    extract::{Path, Query, Request, State},
    http::{HeaderValue, StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use kumite_games::Catalog;
use kumite_net::Compute;
use kumite_store::{Location, Run, StoreError, history::History};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::{net::TcpListener, sync::Mutex};

use crate::{
    failure::{Mistake, refuse},
    signals::Interrupts,
    summary::summary,
};

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("page/", $name)))),*] };
}

const FILES: [(&str, &str); 8] =
    files!["index.html", "style.css", "main.js", "api.js", "charts.js", "board.js", "games.js", "play.js"];
const POLICY: &str = "default-src 'self'; img-src 'self' data:";

#[derive(clap::Args)]
pub struct Arguments {
    /// Each run's directory or s3:// URL
    #[arg(value_name = "RUN", required = true)]
    runs: Vec<Location>,
    /// Where to serve. The page has no login, so think before you leave loopback
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
}

struct Dashboard {
    catalog: Catalog,
    runs: Vec<(Run, Mutex<History>)>,
    opponent: play::Opponent,
}

type Shared = State<Arc<Dashboard>>;
type Answer = Result<Json<Value>, Failure>;

struct Failure(anyhow::Error);

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Failure {
        Failure(error.into())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let is_asked_wrongly = self.0.is::<Mistake>() || matches!(self.0.downcast_ref(), Some(StoreError::Refused(_)));
        let status = if is_asked_wrongly { StatusCode::BAD_REQUEST } else { StatusCode::INTERNAL_SERVER_ERROR };
        (status, Json(json!({"error": format!("{:#}", self.0)}))).into_response()
    }
}

impl Dashboard {
    fn run(&self, id: usize) -> Result<&(Run, Mutex<History>), Mistake> {
        self.runs.get(id).ok_or_else(|| Mistake(format!("there is no run {id}")))
    }
}

pub async fn run(Arguments { runs: locations, listen }: Arguments, catalog: &Catalog) -> Result<()> {
    let mut runs = Vec::new();
    for location in locations {
        // A run in a bucket has no folder before it begins, and a pod must not fail for one that is yet to come.
        if matches!(&location, Location::Directory(path) if !path.is_dir()) {
            refuse!("{location} is no run's directory");
        }
        let holds_runs = |path: &std::path::Path| {
            path.read_dir().into_iter().flatten().flatten().any(|entry| entry.path().join("journal").is_dir())
        };
        if matches!(&location, Location::Directory(path) if holds_runs(path)) {
            refuse!("{location} holds runs, and is not one; name them, as in {location}/*");
        }
        runs.push((Run::new(location.open().await?), Mutex::default()));
    }
    let opponent = play::Opponent::new(Compute::select(kumite_api::Device::Cpu)?);
    let mut router = Router::new()
        .route("/healthz", get(StatusCode::OK))
        .route("/api/runs", get(list_runs))
        .route("/api/runs/{id}", get(show_run))
        .route("/api/runs/{id}/games", get(games::list))
        .route("/api/runs/{id}/games/{shard}/{index}", get(games::show))
        .route("/api/runs/{id}/play", post(play::answer));
    for (name, text) in FILES {
        let (path, kind) = match name.rsplit_once('.') {
            Some((_, "html")) => ("", "text/html; charset=utf-8"),
            Some((_, "css")) => (name, "text/css; charset=utf-8"),
            _ => (name, "text/javascript; charset=utf-8"),
        };
        router = router.route(&format!("/{path}"), get(([(header::CONTENT_TYPE, kind)], text)));
    }
    let router = router
        .layer(middleware::from_fn_with_state(listen.ip().is_loopback(), guard))
        .with_state(Arc::new(Dashboard { catalog: catalog.clone(), runs, opponent }));

    let unusable = |error| Mistake(format!("cannot listen on {listen}: {error}; choose another with --listen"));
    let (listener, mut interrupts) = (TcpListener::bind(listen).await.map_err(unusable)?, Interrupts::listen()?);
    writeln!(std::io::stdout(), "Serving on http://{}/", listener.local_addr()?)?;
    tokio::select! {
        served = axum::serve(listener, router).into_future() => Ok(served?),
        _ = interrupts.next() => Ok(()),
    }
}

/// On loopback it answers only to local names, or any web page could reach it through a name of its own.
async fn guard(State(is_loopback): State<bool>, request: Request, next: Next) -> Response {
    let host = request.headers().get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let name = host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(host, |(name, _)| name);
    if is_loopback && name != "localhost" && name.trim_matches(['[', ']']).parse::<std::net::IpAddr>().is_err() {
        return Failure::from(Mistake("on loopback, the dashboard answers only to localhost".into())).into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn list_runs(State(dashboard): Shared) -> Json<Value> {
    let locations = dashboard.runs.iter().map(|(run, _)| run.objects().location()).enumerate();
    Json(locations.map(|(id, at)| json!({"id": id, "name": at.name(), "location": at.to_string()})).collect())
}

#[derive(Deserialize)]
struct Since {
    #[serde(default)]
    from: u32,
}

async fn show_run(
    State(dashboard): Shared,
    Path(id): Path<usize>,
    Query(since): Query<Since>,
) -> Result<Response, Failure> {
    #[derive(Serialize)]
    struct Shown<'a> {
        status: Option<Value>,
        rows: Vec<&'a kumite_store::history::Row>,
    }
    let (run, history) = dashboard.run(id)?;
    let mut history = history.lock().await;
    let Some(head) = run.head().await? else {
        return Ok(Json(Shown { status: None, rows: Vec::new() }).into_response());
    };
    history.catch_up(run, &head).await?;
    let status = Some(summary(run, &head).await?);
    Ok(Json(Shown { status, rows: history.rows.range(since.from..).map(|(_, row)| row).collect() }).into_response())
}
