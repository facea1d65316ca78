//! The learning rate.

use kumite_api::settings::{Optimizer, Schedule, Training};

/// Where in a run a step is.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moment {
    /// The share of the run that is over.
    pub progress: f64,
    /// From 1.
    pub iteration: u32,
    /// The share of the epoch that is over, or of the iteration if it has no epochs.
    pub cycle: f64,
}

/// The rate of an optimizer's step number `step`, from 1.
pub(crate) fn learning_rate(training: &Training, moment: Moment, step: u64) -> f64 {
    let peak = match &training.optimizer {
        Optimizer::Adamw(adam) => adam.learning_rate,
        Optimizer::Adam(adam) => adam.learning_rate,
        Optimizer::Sgd(sgd) => sgd.learning_rate,
    };
    let decayed = |decay: f64| decay.powf(f64::from(moment.iteration) - 1.0);
    let factor = match &training.schedule {
        Schedule::Constant(_) => 1.0,
        Schedule::Linear(linear) => {
            1.0 - (1.0 - linear.end) * ((moment.progress - linear.hold) / (1.0 - linear.hold)).max(0.0)
        }
        Schedule::OneCycle(cycle) => {
            decayed(cycle.decay) * (1.0 - (1.0 - cycle.floor) * (2.0 * moment.cycle - 1.0).abs())
        }
        Schedule::Exponential(exponential) => decayed(exponential.decay),
        Schedule::Stepped(levels) => {
            let begun = levels.iter().filter(|level| level.from <= moment.iteration);
            begun.max_by_key(|level| level.from).map_or(1.0, |level| level.factor)
        }
    };
    peak * factor * (step as f64 / f64::from(training.warmup_steps.max(1))).min(1.0)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_schedule_matches_worked_examples() {
        let rate = |schedule: &serde_json::Value, (progress, iteration, cycle, step)| {
            let training = json!({"optimizer": {"sgd": {"learningRate": 2}}, "schedule": schedule, "warmupSteps": 4});
            learning_rate(&serde_json::from_value(training).unwrap(), Moment { progress, iteration, cycle }, step)
        };
        let moments = [(0.0, 1, 0.0, 1), (0.5, 1, 0.5, 9), (0.75, 2, 0.75, 9), (1.0, 4, 1.0, 9)];
        for (schedule, worked) in [
            (json!({"constant": {}}), [0.5, 2.0, 2.0, 2.0]),
            (json!({"linear": {"hold": 0.5, "end": 0.25}}), [0.5, 2.0, 1.25, 0.5]),
            (json!({"oneCycle": {"floor": 0.25, "decay": 0.5}}), [0.125, 2.0, 0.625, 0.0625]),
            (json!({"exponential": {"decay": 0.5}}), [0.5, 2.0, 1.0, 0.25]),
            (json!({"stepped": [{"from": 3, "factor": 0.25}, {"from": 2, "factor": 3}]}), [0.5, 2.0, 6.0, 0.5]),
        ] {
            assert_eq!(moments.map(|moment| rate(&schedule, moment)), worked, "{schedule}");
        }
    }
}
