//! The operator's metrics. They repeat what the last pass over each run found, so a scrape costs no request.

use std::{
    collections::{BTreeMap, HashSet},
    sync::{Mutex, MutexGuard},
};

use kube::ResourceExt;
use kumite_api::{metrics::Page, status::TrainingRunStatus};
use kumite_store::Record;

use crate::objects::RunObject;

/// The gauges that each run has, with their help.
const GAUGES: [(&str, &str); 7] = [
    ("kumite_run_iteration", "Finished iterations."),
    ("kumite_run_elo", "The rating of the newest rated champion."),
    ("kumite_run_elo_margin", "Half the width of that rating's 95% interval."),
    ("kumite_run_games", "Games that iterations have taken."),
    ("kumite_run_samples", "Samples that iterations have taken."),
    ("kumite_run_replicas", "Self-play pods."),
    ("kumite_run_last_progress_timestamp_seconds", "The time of the run's newest record."),
];

#[derive(Default)]
pub struct Metrics(Mutex<Known>);

#[derive(Default)]
struct Known {
    is_leader: bool,
    passes: u64,
    errors: u64,
    /// By namespace and name.
    runs: BTreeMap<(String, String), Observed>,
}

#[derive(Default)]
struct Observed {
    uid: String,
    gauges: [Option<f64>; GAUGES.len()],
    phase: String,
    findings: Vec<&'static str>,
}

impl Metrics {
    fn known(&self) -> MutexGuard<'_, Known> {
        self.0.lock().expect("nothing panics with the lock held")
    }

    pub fn take_lead(&self) {
        self.known().is_leader = true;
    }

    pub fn count_pass(&self, failed: bool) {
        let mut known = self.known();
        known.passes += 1;
        known.errors += u64::from(failed);
    }

    /// Without `head`, what the store said before stands.
    pub fn observe(&self, run: &RunObject, status: &TrainingRunStatus, head: Option<&Record>) {
        let mut known = self.known();
        let observed = known.runs.entry((run.namespace().unwrap_or_default(), run.name_any())).or_default();
        let TrainingRunStatus { iteration, elo, elo_margin, games, samples, replicas, phase, .. } = *status;
        let counts = [iteration.into(), elo as f64, elo_margin as f64, games as f64, samples as f64, replicas.into()];
        observed.gauges[..counts.len()].copy_from_slice(&counts.map(Some));
        (observed.uid, observed.phase) = (run.uid().unwrap_or_default(), format!("{phase:?}"));
        if let Some(head) = head {
            observed.gauges[counts.len()] = Some(head.time.as_second() as f64);
            observed.findings = head.state.findings().iter().map(|finding| finding.kind).collect();
        }
    }

    pub fn forget_all_but(&self, uids: &HashSet<&String>) {
        self.known().runs.retain(|_, observed| uids.contains(&observed.uid));
    }

    pub fn page(&self) -> String {
        let (known, mut page) = (self.known(), Page::default());
        page.add("kumite_operator_leader", "1 if this replica leads.", [(vec![], known.is_leader.into())]);
        page.add("kumite_operator_passes_total", "Passes over runs.", [(vec![], known.passes as f64)]);
        page.add("kumite_operator_pass_errors_total", "Passes that failed.", [(vec![], known.errors as f64)]);
        let runs = || {
            known
                .runs
                .iter()
                .map(|((namespace, name), run)| (vec![("run_namespace", &**namespace), ("run", &**name)], run))
        };
        for (at, (name, help)) in GAUGES.into_iter().enumerate() {
            page.add(name, help, runs().filter_map(|(labels, run)| Some((labels, run.gauges[at]?))));
        }
        let phases = runs().map(|(labels, run)| ([labels, vec![("phase", run.phase.as_str())]].concat(), 1.0));
        page.add("kumite_run_phase", "1 for the run's phase.", phases);
        let findings = runs().flat_map(|(labels, run)| {
            run.findings.iter().map(move |&kind| ([labels.clone(), vec![("kind", kind)]].concat(), 1.0))
        });
        page.add("kumite_run_finding", "1 for each thing that holds the run back.", findings);
        page.0
    }
}
