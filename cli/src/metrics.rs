//! The metrics that a run's pods serve.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use axum::{Router, routing::get};
use kumite_api::metrics::Page;
use kumite_net::Supervisor;
use kumite_worker::self_play::Floor;
use tokio::net::TcpListener;

/// What a pod is doing.
pub struct Activity {
    pub run: String,
    /// A self-play pod's.
    pub floor: Option<Arc<Floor>>,
    /// The share of any other step that is done.
    pub progress: Mutex<f64>,
}

impl Supervisor for Activity {
    fn progress(&self, done: f64, total: u64) {
        *self.progress.lock().expect("nothing panics with the lock held") = done / total.max(1) as f64;
    }
}

impl Activity {
    fn page(&self) -> String {
        let mut page = Page::default();
        let mut add = |name, help, value: f64| page.add(name, help, [(vec![("run", self.run.as_str())], value)]);
        let Some(floor) = &self.floor else {
            let progress = *self.progress.lock().expect("nothing panics with the lock held");
            add("kumite_step_progress_ratio", "The share of the step's steps or games that is done.", progress);
            return page.0;
        };
        let (total, model) = floor.record();
        add("kumite_selfplay_games_total", "Finished games.", total.games as f64);
        add("kumite_selfplay_samples_total", "Samples in finished games.", total.samples as f64);
        add("kumite_selfplay_evaluations_total", "Positions that the network evaluated.", total.evaluations as f64);
        add("kumite_selfplay_batches_total", "Calls to the network.", total.batches as f64);
        add("kumite_selfplay_paused", "1 while self-play waits for the trainer.", floor.is_paused().into());
        add("kumite_selfplay_model", "The iteration of the model that plays.", model.unwrap_or(0).into());
        page.0
    }

    /// Serves `/metrics` in the background. A port that is taken, as on the host's network, must not stop the work.
    pub async fn serve(self: Arc<Self>, address: SocketAddr) {
        match TcpListener::bind(address).await {
            Ok(listener) => {
                let router = Router::new().route("/metrics", get(async move || self.page()));
                tokio::spawn(async { axum::serve(listener, router).await });
            }
            Err(error) => tracing::warn!("no metrics are served, since {address} cannot be used: {error}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_tells_the_share_that_is_done() {
        let activity = Activity { run: "go".into(), floor: None, progress: 0.0.into() };
        activity.progress(3.0, 12);
        assert!(activity.page().contains("kumite_step_progress_ratio{run=\"go\"} 0.25\n"));
    }
}
