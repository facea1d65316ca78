//! Reconciles TrainingRuns
