//! The losses of a batch, and its metrics.

use kumite_api::settings::{PolicyLoss, PolicyTarget, Training, ValueLoss};
use kumite_net::{Head, Outputs};
use kumite_plan::Metrics;
use tch::{Kind, Reduction, Tensor};

/// Far enough below any logit to get no probability, and finite, so that zero times it is zero.
const MASKED: f64 = -1e9;
const HUBER_DELTA: f64 = 0.5;
/// Keeps one hopeless position from swamping the search policy loss.
const LEAST_PROBABILITY: f64 = 0.003;

/// A batch's losses, summed over its samples.
pub(crate) struct Losses {
    /// What training minimises.
    pub total: Tensor,
    /// What [`metrics`] reads. It stays on the device, since reading it makes that wait.
    pub sums: Tensor,
}

fn by_row(numbers: Tensor) -> Tensor {
    numbers.sum_dim_intlist(1, true, None)
}

fn divergence(wanted: &Tensor, log_shares: &Tensor) -> Tensor {
    by_row(wanted.xlogy(wanted) - wanted * log_shares)
}

/// The logarithm of a softmax over the moves whose target is not negative.
fn log_policy(logits: &Tensor, target: &Tensor) -> Tensor {
    logits.masked_fill(&target.lt(0.0), MASKED).log_softmax(1, None)
}

fn value_of(chances: &Tensor) -> Tensor {
    chances.narrow(1, 0, 1) - chances.narrow(1, 2, 1)
}

/// `targets` are the parts of a batch's targets.
pub(crate) fn losses(outputs: &Outputs, targets: &[Tensor], settings: &Training) -> Losses {
    let [moves, chances, known, extra @ ..] = targets else { unreachable!("a batch has these") };
    let (searched, best) = (moves.clamp_min(0.0), moves.argmax(1, true));
    let wanted = match settings.policy_target {
        PolicyTarget::Soft => searched.shallow_clone(),
        PolicyTarget::OneHot => searched.zeros_like().scatter_value(1, &best, 1.0),
    };
    let log_shares = log_policy(&outputs.policy.to_kind(Kind::Float), moves);
    let log_chances = outputs.value.to_kind(Kind::Float).log_softmax(1, None);
    let (cross_entropy, entropy) = (-by_row(&wanted * &log_shares), -by_row(wanted.xlogy(&wanted)));
    let value = match settings.value_loss {
        ValueLoss::Kl => divergence(chances, &log_chances),
        ValueLoss::SquaredError => (value_of(&log_chances.exp()) - value_of(chances)).square() * known,
    };
    let mut total = &cross_entropy * settings.policy_weight + &value * settings.value_weight;

    let mut of_heads = Vec::new();
    for (((head, weight), output), parts) in
        Head::weighted(&settings.heads).into_iter().zip(&outputs.extra).zip(extra.chunks(2))
    {
        let (output, target) = (output.to_kind(Kind::Float), &parts[0]);
        let loss = match head {
            Head::PolicyValue => {
                by_row(searched.clamp_min(0.01) * searched.gt(0.0) * (output.tanh() - value_of(chances)).square())
            }
            Head::SoftPolicy => {
                let soft = searched.sqrt().sqrt();
                divergence(&(&soft / by_row(soft.shallow_clone()).clamp_min(1e-9)), &log_policy(&output, moves))
            }
            Head::Reply => divergence(&target.clamp_min(0.0), &log_policy(&output, target)),
            Head::ShortValue => divergence(target, &output.log_softmax(1, None)),
            Head::MovesLeft | Head::Score => output.huber_loss(target, Reduction::None, HUBER_DELTA),
            Head::Ownership => (output.softplus() - output * target).mean_dim(1, true, None),
        } * &parts[1];
        total += &loss * weight;
        of_heads.extend([loss, parts[1].shallow_clone()]);
    }

    let total = total.sum(None);
    let _no_gradients = tch::no_grad_guard();
    let of_best = log_shares.gather(1, &best, false).exp();
    let agrees = |ours: &Tensor, theirs: &Tensor| ours.argmax(1, true).eq_tensor(theirs).to_kind(Kind::Float);
    let mut columns = vec![
        cross_entropy,
        entropy,
        (&of_best + LEAST_PROBABILITY).reciprocal(),
        agrees(&log_shares, &best),
        value,
        agrees(&log_chances, &chances.argmax(1, true)) * known,
        known.shallow_clone(),
    ];
    columns.extend(Metrics::THRESHOLDS.map(|percent| of_best.ge(f64::from(percent) / 100.0).to_kind(Kind::Float)));
    columns.extend(of_heads);
    Losses { total, sums: Tensor::cat(&columns, 1).sum_dim_intlist(0, false, Kind::Double) }
}

/// The means over so many samples, from the sum of their [`Losses::sums`].
pub(crate) fn metrics(sums: &[f64], samples: u64, settings: &Training) -> Metrics {
    let &[cross_entropy, entropy, search, agreed, value, value_agreed, known, a, b, c, d, ref of_heads @ ..] = sums
    else {
        return Metrics::default();
    };
    let (mean, of_known) = (|sum: f64| sum / samples.max(1) as f64, |sum: f64| sum / known.max(1.0));
    let heads = Head::weighted(&settings.heads).into_iter().zip(of_heads.chunks(2));
    Metrics {
        samples,
        policy_loss: mean(cross_entropy - if settings.policy_loss == PolicyLoss::Kl { entropy } else { 0.0 }),
        value_loss: of_known(value),
        reducible_policy_loss: mean(cross_entropy - entropy),
        search_policy_loss: mean(search),
        policy_accuracy: mean(agreed),
        value_accuracy: of_known(value_agreed),
        thresholded_accuracies: [a, b, c, d].map(mean),
        heads: heads.map(|((head, _), sums)| (head.name(), sums[0] / sums[1].max(1.0))).collect(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    const LN_2: f64 = std::f64::consts::LN_2;

    fn row(numbers: &[f64]) -> Tensor {
        Tensor::from_slice(numbers).to_kind(Kind::Float).view([1, numbers.len() as i64])
    }

    /// One won position. Its policy is (3/4, illegal, 1/4), and the network says (1/25, -, 24/25) and (1/2, 1/4, 1/4).
    fn measure(settings: Value, extra: Option<(&[f64], &[f64])>) -> (Metrics, f64) {
        let settings: Training = serde_json::from_value(settings).unwrap();
        let (policy, value) = (row(&[0.0, 50.0, 24_f64.ln()]), row(&[LN_2, 0.0, 0.0]));
        let outputs = Outputs { policy, value, extra: extra.iter().map(|(output, _)| row(output)).collect() };
        let mut targets = vec![row(&[0.75, -1.0, 0.25]), row(&[1.0, 0.0, 0.0]), row(&[1.0])];
        targets.extend(extra.iter().flat_map(|(_, target)| [row(target), row(&[1.0])]));
        let Losses { total, sums } = losses(&outputs, &targets, &settings);
        (metrics(&Vec::try_from(sums).unwrap(), 1, &settings), total.double_value(&[]))
    }

    #[track_caller]
    fn assert_near(ours: f64, worked: f64) {
        assert!((ours - worked).abs() < 1e-4, "{ours}, not {worked}");
    }

    #[test]
    fn the_losses_and_metrics_match_a_worked_example() {
        let (metrics, total) = measure(json!({"policyWeight": 3, "valueWeight": 2}), None);
        // The cross-entropy is 0.75 ln 25 + 0.25 ln (25/24), and the entropy 0.56234.
        assert_near(total, 3.0 * 2.42436 + 2.0 * LN_2);
        assert_near(metrics.policy_loss, 1.86203);
        assert_near(metrics.value_loss, LN_2);
        assert_near(metrics.search_policy_loss, 1.0 / 0.043);
        assert_eq!((metrics.policy_accuracy, metrics.value_accuracy), (0.0, 1.0));
        assert_eq!(metrics.thresholded_accuracies, [1.0, 1.0, 0.0, 0.0]);

        let (metrics, _) = measure(json!({"policyLoss": "crossEntropy", "valueLoss": "squaredError"}), None);
        assert_near(metrics.policy_loss, 2.42436);
        assert_near(metrics.reducible_policy_loss, 1.86203);
        assert_near(metrics.value_loss, 0.75 * 0.75);
        assert_near(measure(json!({"policyTarget": "oneHot"}), None).0.policy_loss, 25_f64.ln());
    }

    #[test]
    fn each_extra_head_matches_a_worked_example() {
        let cases: [(&str, &[f64], &[f64], f64); 7] = [
            ("policyValue", &[0.0, 9.0, 0.5_f64.atanh()], &[], 0.75 + 0.25 * 0.25),
            // The fourth roots, as shares, are 0.56824 and 0.43176.
            ("softPolicy", &[0.0, 9.0, 0.0], &[], 0.00934),
            ("reply", &[9.0, 0.0, 0.0], &[-1.0, 1.0, 0.0], LN_2),
            ("shortValue", &[0.0; 3], &[0.5, 0.5, 0.0], 1.5_f64.ln()),
            ("movesLeft", &[0.0], &[2.0], 0.5 * (2.0 - 0.25)),
            ("score", &[0.2], &[0.0], 0.02),
            ("ownership", &[0.0, 3_f64.ln()], &[0.5, 1.0], (LN_2 - 0.75_f64.ln()) / 2.0),
        ];
        for (head, output, target, worked) in cases {
            let (metrics, total) = measure(json!({"heads": {head: 8}}), Some((output, target)));
            assert_near(metrics.heads[head], worked);
            assert_near(total - measure(json!({}), None).1, 8.0 * metrics.heads[head]);
        }
    }
}
