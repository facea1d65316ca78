//! Metrics in Prometheus's text format. Each page is written afresh from what its process knows anyway.

use std::fmt::Write;

/// The port on which a run's pods serve their metrics.
pub const WORKER_PORT: u16 = 9090;

/// A page of metrics.
#[derive(Default)]
pub struct Page(pub String);

impl Page {
    /// Adds a metric, with its samples by their labels. It is a counter if its name ends in `_total`.
    pub fn add<'a>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (Vec<(&'a str, &'a str)>, f64)>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        _ = writeln!(self.0, "# HELP {name} {help}\n# TYPE {name} {kind}");
        for (labels, value) in samples {
            let escaped = |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
            let labels: Vec<_> = labels.iter().map(|(label, text)| format!("{label}=\"{}\"", escaped(text))).collect();
            let labels = if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
            _ = writeln!(self.0, "{name}{labels} {value}");
        }
    }
}
