//! Forward selection (Heitsch and Römisch 2003): keep, one at a time, the scenario that brings the
//! others closest to a kept one.

use std::collections::BinaryHeap;

/// Gives the scenario that stands for each. Every group keeps at least one and is represented from
/// within. It stops at `most` kept scenarios, or once the expected distance is within `tolerance`.
pub(crate) fn select(
    groups: &[Vec<usize>],
    probabilities: &[f64],
    distance: impl Fn(usize, usize) -> f64,
    most: usize,
    tolerance: f64,
) -> Vec<usize> {
    let mut nearest = vec![(0, 0.0); probabilities.len()];
    for group in groups {
        let cost =
            |centre: usize| group.iter().map(|&other| probabilities[other] * distance(centre, other)).sum::<f64>();
        let centre = group
            .iter()
            .map(|&centre| (cost(centre), centre))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0, |best| best.1);
        group.iter().for_each(|&other| nearest[other] = (centre, distance(centre, other)));
    }
    let lost = |nearest: &[(usize, f64)]| nearest.iter().zip(probabilities).map(|(near, p)| p * near.1).sum::<f64>();

    // A candidate's gain only falls as others are kept, so an old gain is an upper bound and most
    // are never computed again. The bits of a float that is not negative order as it does.
    let candidates = groups
        .iter()
        .enumerate()
        .flat_map(|(group, members)| members.iter().map(move |&own| (u64::MAX, !own, group, 0)));
    let mut queue: BinaryHeap<(u64, usize, usize, usize)> = candidates.collect();
    let (mut kept, mut left) = (groups.len(), lost(&nearest));
    while kept < most
        && left > tolerance
        && let Some((_, key, group, computed_at)) = queue.pop()
    {
        let own = !key;
        if computed_at != kept {
            let gain: f64 = groups[group]
                .iter()
                .map(|&other| probabilities[other] * (nearest[other].1 - distance(own, other)).max(0.0))
                .sum();
            queue.extend((gain > 0.0).then_some((gain.to_bits(), key, group, kept)));
            continue;
        }
        for &other in &groups[group] {
            let distance = distance(own, other);
            if distance < nearest[other].1 {
                nearest[other] = (own, distance);
            }
        }
        (kept, left) = (kept + 1, lost(&nearest));
    }
    nearest.into_iter().map(|near| near.0).collect()
}
