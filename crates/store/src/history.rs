//! A run's figures, iteration by iteration. They all come from the journal; digests only save reading it whole.

use std::{collections::BTreeMap, ops::Range};

use futures::{StreamExt, TryStreamExt};
use kumite_plan::{Candidate, Event, Judgement, Metrics};
use serde_json::{Map, Value, json};

use crate::{Record, Result, Run, envelope, keys};

/// Records that one digest covers.
pub(crate) const DIGEST_RECORDS: u64 = 256;
const PARALLEL_READS: usize = 16;

/// An iteration's figures, by name.
pub type Row = Map<String, Value>;

/// What a record adds to the row of an iteration: groups of named figures.
pub(crate) fn figures(Record { event, state, .. }: &Record) -> Option<(u32, Vec<(&'static str, Row)>)> {
    let (iteration, groups) = match event {
        Event::Trained { .. } => {
            let (Candidate { model, intake, report, .. }, glance) = (state.candidates.last()?, state.trend.last()?);
            let (tally, games) = (&intake.tally, intake.tally.games as f64);
            let training = json!({
                "learningRate": report.learning_rate,
                "steps": report.steps,
                "windowSamples": report.window_samples,
                "reuse": report.training.samples as f64 / tally.samples as f64,
            });
            let self_play = json!({
                "gameLength": tally.plies as f64 / games,
                "firstWins": tally.first_wins as f64 / games,
                "secondWins": tally.second_wins as f64 / games,
                "draws": (games - tally.first_wins as f64 - tally.second_wins as f64) / games,
                "wrongResignations": tally.wrong_resignation_rate(),
            });
            let run = json!({
                "seconds": state.clock.seconds,
                "games": state.games,
                "samples": state.samples,
                "samplesPerSecond": tally.samples as f64 / glance.seconds,
            });
            let (seen, held_out) = (metrics(&report.training), report.held_out.as_ref().map_or(json!({}), metrics));
            let groups = [("training", training), ("training", seen), ("heldOut", held_out)];
            (model.iteration, groups.into_iter().chain([("selfPlay", self_play), ("run", run)]).collect())
        }
        Event::Rated { .. } => {
            let Judgement { iteration, opponent, outcomes, rating, verdict } = state.judgement.as_ref()?;
            let baseline = |(player, result): &(String, kumite_plan::MatchResult)| json!({"player": player, "score": result.score()});
            let arena = json!({
                "elo": rating.elo,
                "eloMargin": rating.margin,
                "score": outcomes.result.score(),
                "scoreAgainstSecond": outcomes.against_second.as_ref().map(|result| result.score()),
                "opponent": opponent,
                "verdict": verdict,
                "baselines": outcomes.baselines.iter().map(baseline).collect::<Vec<_>>(),
            });
            (*iteration, vec![("arena", arena)])
        }
        _ => return None,
    };
    // A ratio of nothing has become null.
    let known = |group: Value| {
        let Value::Object(fields) = group else { unreachable!("a group is an object") };
        fields.into_iter().filter(|(_, value)| !value.is_null() && *value != json!([])).collect()
    };
    Some((iteration, groups.into_iter().map(|(name, group)| (name, known(group))).collect()))
}

fn metrics(metrics: &Metrics) -> Value {
    let mut figures = json!({
        "policyLoss": metrics.policy_loss,
        "valueLoss": metrics.value_loss,
        "reduciblePolicyLoss": metrics.reducible_policy_loss,
        "searchPolicyLoss": metrics.search_policy_loss,
        "policyAccuracy": metrics.policy_accuracy,
        "valueAccuracy": metrics.value_accuracy,
    });
    for (percent, accuracy) in Metrics::THRESHOLDS.iter().zip(metrics.thresholded_accuracies) {
        figures[format!("accuracyAt{percent}")] = accuracy.into();
    }
    metrics.heads.iter().for_each(|(head, &loss)| figures[format!("{head}Loss")] = loss.into());
    if metrics.samples == 0 { json!({}) } else { figures }
}

/// The rows of a run, as far as it has been read.
#[derive(Default)]
pub struct History {
    /// By iteration.
    pub rows: BTreeMap<u32, Row>,
    run: String,
    next_record: u64,
}

impl History {
    /// Reads what is new, up to `head`.
    pub async fn catch_up(&mut self, run: &Run, head: &Record) -> Result<()> {
        if self.run != head.state.id {
            *self = History { run: head.state.id.clone(), ..History::default() };
        }
        let block = |first: u64| first..(head.sequence + 1).min((first + 1).next_multiple_of(DIGEST_RECORDS));
        let blocks = std::iter::successors(Some(block(self.next_record)), |last| Some(block(last.end)));
        let blocks: Vec<_> = blocks.take_while(|block| !block.is_empty()).collect();
        let read = |records: Range<u64>| async move { run.rows(records.clone()).await.map(|rows| (records.end, rows)) };
        let mut reads = futures::stream::iter(blocks).map(read).buffered(PARALLEL_READS / 2);
        while let Some((end, rows)) = reads.try_next().await? {
            for (iteration, mut row) in rows {
                self.rows.entry(iteration).and_modify(|known| known.append(&mut row)).or_insert(row);
            }
            self.next_record = end;
        }
        Ok(())
    }
}

fn digest_key(first: u64) -> String {
    format!("{}{first:010}.json", keys::HISTORY)
}

impl Run {
    async fn records(&self, sequences: Range<u64>) -> Result<Vec<Record>> {
        futures::stream::iter(sequences).map(|at| self.record(at)).buffered(PARALLEL_READS).try_collect().await
    }

    async fn rows(&self, records: Range<u64>) -> Result<BTreeMap<u32, Row>> {
        if records.end - records.start == DIGEST_RECORDS
            && let Some(bytes) = self.objects().get(&digest_key(records.start)).await?
            && let Ok(rows) = tokio::task::spawn_blocking(move || envelope::open(&bytes)).await.expect("no panic")
        {
            return Ok(rows);
        }
        let mut rows = BTreeMap::<u32, Row>::new();
        for (iteration, groups) in self.records(records).await?.iter().filter_map(figures) {
            let row = rows.entry(iteration).or_default();
            row.insert("iteration".into(), iteration.into());
            for (group, (name, value)) in groups.iter().flat_map(|(group, row)| row.iter().map(move |at| (group, at))) {
                let (initial, rest) = name.split_at(1);
                let name =
                    if *group == "heldOut" { format!("{group}{}{rest}", initial.to_uppercase()) } else { name.clone() };
                // Five digits are more than a chart shows, and halve the size.
                let short = value
                    .as_f64()
                    .filter(|_| value.is_f64())
                    .and_then(|long| format!("{long:.4e}").parse::<f64>().ok());
                row.insert(name, short.map_or_else(|| value.clone(), Value::from));
            }
        }
        Ok(rows)
    }

    /// Brings the run's digests and TensorBoard files up to date. Neither is needed to go on, so a failure only warns.
    pub async fn chronicle(&self) {
        let write = async {
            let head = self.require_head().await?;
            self.write_events(&head).await?;
            let written = self.objects().list_all(keys::HISTORY, "").await?;
            let ends = (DIGEST_RECORDS..=head.sequence + 1).step_by(DIGEST_RECORDS as usize);
            for first in ends.map(|end| end - DIGEST_RECORDS) {
                if written.binary_search(&digest_key(first)).is_err() {
                    let rows = self.rows(first..first + DIGEST_RECORDS).await?;
                    self.objects().create(&digest_key(first), &envelope::seal(&rows)).await?;
                }
            }
            Result::<()>::Ok(())
        };
        write.await.unwrap_or_else(|error| tracing::warn!("the run's charts are not up to date: {error}"));
    }
}
