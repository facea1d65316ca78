//! 2:4 sparsity. The mask is never stored: once weights follow it, they show it.

use kumite_net::{Model, Role};

fn groups<'a>(model: &'a Model, weights: &'a [f32]) -> impl Iterator<Item = (usize, &'a [f32])> {
    let spans = model.spans(true).filter(|(parameter, _)| matches!(parameter.role, Role::Sparse(_)));
    spans.flat_map(|(_, span)| span.step_by(4)).map(|start| (start, &weights[start..start + 4]))
}

/// Whether the model has weights to prune, and `weights` does not follow a mask yet.
pub(crate) fn is_pending(model: &Model, weights: &[f32]) -> bool {
    groups(model, weights).any(|(_, group)| group.iter().filter(|&&weight| weight != 0.0).count() > 2)
}

/// 0 for the two smallest of every four weights to prune, and 1 for the rest. Of equals, the earlier is kept.
pub(crate) fn mask(model: &Model, weights: &[f32]) -> Option<Vec<f32>> {
    let mut mask = None;
    for (start, group) in groups(model, weights) {
        let mut order = [0, 1, 2, 3];
        order.sort_by(|&a, &b| group[b].abs().total_cmp(&group[a].abs()));
        order[2..].iter().for_each(|at| mask.get_or_insert_with(|| vec![1.0; weights.len()])[start + at] = 0.0);
    }
    mask
}
