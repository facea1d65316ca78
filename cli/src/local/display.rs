//! What `kumite run` shows: a line for each iteration, and on a terminal, progress bars below.

use std::io::Write;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};
use kumite_api::settings::Amount;
use kumite_net::Compute;
use kumite_plan::{Candidate, Event, Judgement, Step, Tally};
use kumite_store::{Record, Run};

/// A step's bar counts in these parts of a step or game.
pub const PARTS: u64 = 100;

pub struct Display {
    bars: MultiProgress,
    self_play: ProgressBar,
    training: ProgressBar,
    arena: ProgressBar,
    shown: Option<Record>,
}

impl Display {
    pub fn new() -> Display {
        let bars = MultiProgress::new();
        let bar = |name: &'static str, counts: &str| {
            let style = ProgressStyle::with_template(&format!("{{prefix:>9}} [{{bar:24}}] {counts} {{msg}}"));
            let done = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
                _ = write!(out, "{}/{}", state.pos() as f64 / PARTS as f64, state.len().unwrap_or(0) / PARTS);
            };
            let style = style.expect("a valid template").progress_chars("=> ").with_key("done", done);
            let bar = bars.add(ProgressBar::new(0).with_style(style));
            bar.with_prefix(name).with_message("waiting")
        };
        let self_play = bar("self-play", "{pos}/{len}");
        let training = bar("training", "{done} steps, {eta} left,");
        let arena = bar("arena", "{done} games,");
        Display { bars, self_play, training, arena, shown: None }
    }

    /// The bar of a step that is starting.
    pub fn bar(&self, step: Step) -> ProgressBar {
        let bar = if matches!(step, Step::Train(_)) { &self.training } else { &self.arena };
        bar.reset();
        bar.set_message(format!("iteration {}", step.iteration()));
        bar.clone()
    }

    pub fn show_backlog(&self, backlog: Tally, needed: Amount, paused: bool) {
        self.self_play.set_length(needed.count());
        self.self_play.set_position(backlog.count(needed));
        let unit = if matches!(needed, Amount::Games(_)) { "games" } else { "samples" };
        self.self_play.set_message(format!("{unit}{}", if paused { " (paused)" } else { "" }));
    }

    pub fn warn(&self, message: &str) {
        self.bars.suspend(|| _ = writeln!(std::io::stderr(), "warning: {message}"));
    }

    pub fn finish(&self) {
        _ = self.bars.clear();
        // Steps that are still running would draw them again.
        self.bars.set_draw_target(ProgressDrawTarget::hidden());
    }

    /// Prints what has happened up to `head`.
    pub async fn follow(&mut self, run: &Run, head: &Record, compute: Compute) -> kumite_store::Result<()> {
        let Some(mut before) = self.shown.take() else {
            let (game, location) = (&head.state.settings.game.name, run.objects().location());
            let begun = head.state.finished();
            let resumed = if begun > 0 { format!(", after iteration {begun},") } else { String::new() };
            self.bars
                .suspend(|| _ = writeln!(std::io::stderr(), "Training {game} in {location}{resumed} on {compute}."));
            self.shown = Some(head.clone());
            return Ok(());
        };
        for sequence in before.sequence + 1..=head.sequence {
            let record = if sequence == head.sequence { head.clone() } else { run.record(sequence).await? };
            self.show(&before, &record);
            before = record;
        }
        self.shown = Some(before);
        Ok(())
    }

    fn show(&self, before: &Record, Record { event, state, .. }: &Record) {
        if let Event::Begun(kumite_plan::Intake { set_aside, .. }) | Event::Trained { set_aside, .. } = event {
            set_aside
                .iter()
                .for_each(|bad| self.warn(&format!("shard {} {}, so it is set aside", bad.shard, bad.reason)));
        }
        for candidate in before.state.candidates.iter().filter(|candidate| !state.candidates.contains(candidate)) {
            let judgement =
                state.judgement.as_ref().filter(|judgement| judgement.iteration == candidate.model.iteration);
            self.bars.suspend(|| _ = writeln!(std::io::stdout(), "{}", line(candidate, judgement)));
        }
    }
}

fn line(Candidate { model, report, .. }: &Candidate, judgement: Option<&Judgement>) -> String {
    let mut line = format!(
        "iteration {:<3} loss: policy {:.3} value {:.3}  ",
        model.iteration, report.training.policy_loss, report.training.value_loss
    );
    if let Some(held_out) = &report.held_out {
        line += &format!("accuracy {:>2.0}%  ", 100.0 * held_out.policy_accuracy);
    }
    let Some(Judgement { opponent, outcomes, rating, verdict, .. }) = judgement else {
        return line + "promoted; not rated, since the arena is behind";
    };
    let score = 100.0 * outcomes.result.score();
    line += &format!("arena {score:>3.0}% vs {opponent:<3} {verdict}  Elo {:+.0} +/- {:.0}", rating.elo, rating.margin);
    let second = outcomes.against_second.iter().map(|result| ("second champion", result));
    for (name, result) in second.chain(outcomes.baselines.iter().map(|(name, result)| (name.as_str(), result))) {
        line += &format!("  {} {:.0}%", name.escape_debug(), 100.0 * result.score());
    }
    line
}
