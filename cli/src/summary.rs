//! A run's status as JSON, for `kumite status` and the dashboard.

use jiff::Timestamp;
use kumite_plan::{Step, Tally, WaitingShard};
use kumite_store::{Record, Run};
use serde_json::{Value, json};

use crate::commands::rounded;

pub async fn summary(run: &Run, head: &Record) -> kumite_store::Result<Value> {
    let (state, waiting) = (&head.state, WaitingShard::total(&run.waiting(&head.state).await?));
    let recent: Tally = state.trend.iter().map(|glance| glance.tally).sum();
    let is_complete = state.is_over(state.stop, state.clock.seconds) && Step::due(Some(state)).is_empty();
    let left = state.seconds_left(Timestamp::now()).filter(|_| !is_complete);
    Ok(json!({
        "game": state.settings.game,
        "iteration": state.finished(),
        "latest": state.latest.iteration,
        "games": state.games + waiting.games,
        "samples": state.samples + waiting.samples,
        "waitingSamples": waiting.samples,
        "champion": state.champion.iteration,
        "elo": rounded(state.rating.elo, 1),
        "eloMargin": rounded(state.rating.margin, 1),
        "seconds": rounded(state.clock.seconds, 1),
        "secondsLeft": left.map(f64::round),
        "running": state.seems_running(Timestamp::now()),
        "complete": is_complete,
        "wrongResignations": recent.wrong_resignation_rate().map(|rate| rounded(rate, 4)),
        "shardsSetAside": state.set_aside_count,
        "findings": state.findings(),
        "updated": head.time,
    }))
}
