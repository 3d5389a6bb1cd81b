//! Plackett's reduction with one problem in each lane of a vector.
//!
//! Problems are sorted into classes by how near their correlation is to singular, since that decides the rule. Those on
//! which two rules do not agree are gathered again for the next two.

use super::problems::{Answers, Problems, pair_index, pairs};
use crate::exact::plackett::{MAX_PLACKETT_DIMENSION, MIN_PROBABILITY, Path, Rectangles, Rung, outcome};
use crate::exact::{Node, aim};
use crate::faces::{LOWER, UPPER};
use crate::instructions::level;
use crate::method::Method;
use crate::results::{Probability, USUAL_ERROR_FLOOR};
use crate::settings::Settings;
use fearless_simd::{dispatch, prelude::*};

/// The rounding of the tails and of their product, which a far limit magnifies.
const ROUNDING: f64 = 1e-13;
/// A tighter aim would send most problems to the general methods, which can do little better.
const TIGHTEST_AIM: f64 = 2.5 * ROUNDING;
/// With 1 − P below this, its tails may have been clamped.
const MIN_COMPLEMENT: f64 = 1e-280;

/// Two rules that are compared, and what is asked of them.
struct Attempt<'a> {
    coarse: Vec<Node>,
    fine: Vec<Node>,
    nominal_error: f64,
    aim: f64,
    settings: &'a Settings,
}

/// Fills in the answers, and returns the ascending positions of the problems that it has not solved.
pub(super) fn evaluate(problems: &Problems<'_>, settings: &Settings, answers: &mut Answers<'_>) -> Vec<usize> {
    // 1. Sort into classes. Bad limits and correlations are left for the general methods to refuse.
    let mut unsolved = Vec::new();
    let mut classes = vec![Vec::new(); Path::SINGULAR];
    let mut class = None;
    for index in 0..problems.count() {
        if index == 0 || problems.stride > 0 {
            let correlations = problems.correlations(index);
            class = Path::class(problems.dimension, |i, j| correlations[pair_index(i, j)]);
        }
        let [lower, upper] = problems.limits(index);
        let has_room = lower.iter().zip(upper).fold(true, |has_room, (lower, upper)| has_room & (lower < upper));
        match class {
            Some(class) if has_room && settings.method.is_none() => classes[class].push(index),
            _ => unsolved.push(index),
        }
    }

    // 2. Climb the ladder of rules for each class.
    let aim = aim(settings).max(TIGHTEST_AIM);
    for (class, mut pending) in classes.into_iter().enumerate() {
        let mut rung = Rung::for_aim(aim);
        while let Some(next) = rung.next().filter(|_| !pending.is_empty()) {
            let path = Path::new(class);
            let (coarse, fine) = (path.rule(rung), path.rule(next));
            let attempt = Attempt { coarse, fine, nominal_error: next.nominal_error(), aim, settings };
            pending = dispatch!(level(), simd => attempt.run(simd, problems, &pending, answers, &mut unsolved));
            rung = next;
        }
        unsolved.extend(pending);
    }
    unsolved.sort_unstable();
    unsolved
}

impl Attempt<'_> {
    /// Returns the problems that need finer rules. Those that no rule can help go to `unsolved`.
    #[inline(always)]
    fn run<S: Simd>(
        &self,
        simd: S,
        problems: &Problems<'_>,
        pending: &[usize],
        answers: &mut Answers<'_>,
        unsolved: &mut Vec<usize>,
    ) -> Vec<usize> {
        let mut too_coarse = Vec::new();
        let mut rectangles = Rectangles::new(simd, problems.dimension);
        let method = [Method::Univariate, Method::Bivariate, Method::Plackett][problems.dimension.min(3) - 1];
        let Settings { abs_tol, rel_tol, complement_tol, .. } = *self.settings;
        for indices in pending.chunks(S::f64s::LEN) {
            // 1. Integrate by both rules.
            let (signs, strongest) = gather(simd, problems, indices, &mut rectangles);
            let (independent, size) = rectangles.independent();
            let (coarse, fine) = (rectangles.integral(&self.coarse), rectangles.integral(&self.fine));
            let found = outcome::<S>(independent, coarse.value, fine, self.nominal_error, strongest);

            // 2. The errors, as in any other probability.
            let rounding = found.rounding + size.min(independent.outside) * ROUNDING;
            let error = found.truncation + rounding;
            let with_last_place = error + (found.value * f64::EPSILON).min(found.smaller_side);
            let tolerance = (found.value * rel_tol).max(abs_tol);
            let stated_error = with_last_place.max((found.value * USUAL_ERROR_FLOOR).min(tolerance * 0.5));
            let relative_error = error / found.value;
            let complement = found.value.simd_lt(0.5).select(-found.value + 1.0, found.smaller_side);

            // 3. Keep the answers that are accurate.
            for (lane, &index) in indices.iter().enumerate() {
                let is_in_range = found.value[lane] > MIN_PROBABILITY && complement[lane] > MIN_COMPLEMENT;
                if is_in_range && error[lane] <= self.aim * found.smaller_side[lane] {
                    answers.probabilities[index] = Probability {
                        value: found.value[lane],
                        log_value: found.log_value[lane],
                        error: stated_error[lane],
                        relative_error: relative_error[lane],
                        tolerance_met: with_last_place[lane] <= tolerance[lane]
                            || error[lane] <= complement_tol * complement[lane],
                        method,
                        points: 0,
                    };
                } else if found.truncation[lane] > rounding[lane] {
                    too_coarse.push(index);
                } else {
                    unsolved.push(index);
                }
            }
            if answers.has_gradient() {
                self.scatter_gradients(&rectangles, &signs, found.value, indices, answers);
            }
        }
        too_coarse
    }

    /// Writes the derivatives of all lanes. Those of an unsolved problem are overwritten later.
    #[inline(always)]
    fn scatter_gradients<S: Simd>(
        &self,
        rectangles: &Rectangles<S>,
        signs: &[S::f64s],
        values: S::f64s,
        indices: &[usize],
        answers: &mut Answers<'_>,
    ) {
        let n = rectangles.dimension();
        for (i, signs) in signs[..n].iter().enumerate() {
            let derivatives = rectangles.d_limits(i, &self.fine);
            for (lane, &index) in indices.iter().enumerate() {
                let [at_lower, at_upper] = if signs[lane] > 0.0 { [LOWER, UPPER] } else { [UPPER, LOWER] };
                answers.d_log_limits[LOWER][index * n + i] = 0.0 - derivatives[at_lower][lane] / values[lane];
                answers.d_log_limits[UPPER][index * n + i] = derivatives[at_upper][lane] / values[lane];
            }
        }
        for (i, j) in pairs(n) {
            let derivative = signs[i] * signs[j] * rectangles.d_correlation([i, j], &self.fine) / values;
            for (lane, &index) in indices.iter().enumerate() {
                answers.d_log_correlations[index * pair_index(n, 0) + pair_index(i, j)] = derivative[lane];
            }
        }
    }
}

/// Puts a problem into each lane; the last fills the rest. A coordinate without an upper limit is negated, so that
/// one-sided problems all have their one corner in the same place. Returns those signs, and the largest |r|.
#[inline(always)]
fn gather<S: Simd>(
    simd: S,
    problems: &Problems<'_>,
    indices: &[usize],
    rectangles: &mut Rectangles<S>,
) -> ([S::f64s; MAX_PLACKETT_DIMENSION], S::f64s) {
    let one = S::f64s::splat(simd, 1.0);
    let (mut signs, mut strongest) = ([one; MAX_PLACKETT_DIMENSION], one * 0.0);
    for i in 0..problems.dimension {
        let lower = column(simd, problems.limits[LOWER], problems.dimension, i, indices);
        let upper = column(simd, problems.limits[UPPER], problems.dimension, i, indices);
        let is_negated = upper.simd_eq(f64::INFINITY);
        signs[i] = is_negated.select(-one, one);
        rectangles.limits[i] = [is_negated.select(-upper, lower), is_negated.select(-lower, upper)];
        rectangles.is_limited[i] = [rectangles.limits[i][LOWER].simd_gt(f64::NEG_INFINITY).any_true(), true];
        for j in 0..i {
            let correlation = column(simd, problems.correlations, problems.stride, pair_index(i, j), indices);
            rectangles.set_correlation(i, j, signs[i] * signs[j] * correlation);
            strongest = strongest.max(correlation.abs());
        }
    }
    (signs, strongest)
}

/// The entry at `offset` of each of these problems, whose entries lie `stride` apart.
#[inline(always)]
fn column<S: Simd>(simd: S, entries: &[f64], stride: usize, offset: usize, indices: &[usize]) -> S::f64s {
    S::f64s::from_fn(
        simd,
        #[inline(always)]
        |lane| entries[indices[lane.min(indices.len() - 1)] * stride + offset],
    )
}
