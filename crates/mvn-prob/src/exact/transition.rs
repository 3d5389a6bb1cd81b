//! One step of the Markov recursion, which is its hot loop: the discrete Gauss transform
//!
//! ```text
//! output(t) = Σᵢ inputᵢ exp(−(t − sᵢ)²/2)
//! ```
//!
//! from the sources s to the targets t. Distant pairs are left out, so the matrix is a band.

use crate::instructions::level;
use crate::lanes::{exp, splat};
use fearless_simd::{dispatch, prelude::*};

/// Pairs further apart than this are left out: the kernel is below exp(−45) there.
const KERNEL_RADIUS: f64 = 9.5;

/// Transforms each of the `inputs`. Sources and targets ascend.
pub(super) fn gauss_transform(sources: &[f64], targets: &[f64], inputs: &[Vec<f64>]) -> Vec<Vec<f64>> {
    dispatch!(level(), simd => gauss_transform_on(simd, sources, targets, inputs))
}

#[inline(always)]
fn gauss_transform_on<S: Simd>(simd: S, sources: &[f64], targets: &[f64], inputs: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let lanes = S::f64s::LEN;
    let mut outputs = vec![vec![0.0; targets.len().next_multiple_of(lanes)]; inputs.len()];
    let mut kernel = Vec::with_capacity(sources.len());
    for (index, chunk) in targets.chunks(lanes).enumerate() {
        // 1. The sources within reach of one vector of targets. A short last vector repeats its last target.
        let last = chunk.len() - 1;
        let band_start = sources.partition_point(|source| *source < chunk[0] - KERNEL_RADIUS);
        let band_end = sources.partition_point(|source| *source <= chunk[last] + KERNEL_RADIUS);
        let chunk = S::f64s::from_fn(simd, |lane| chunk[lane.min(last)]);

        // 2. The exponentials, which all inputs share.
        kernel.clear();
        for &source in &sources[band_start..band_end] {
            let distance = chunk - source;
            kernel.push(exp::<S, f64>(distance * distance * -0.5));
        }

        // 3. The sums.
        for (input, output) in inputs.iter().zip(&mut outputs) {
            let mut sum = splat::<S, f64>(simd, 0.0);
            for (kernel, &value) in kernel.iter().zip(&input[band_start..band_end]) {
                sum = kernel.mul_add(value, sum);
            }
            sum.store_slice(&mut output[index * lanes..][..lanes]);
        }
    }
    for output in &mut outputs {
        output.truncate(targets.len());
    }
    outputs
}
