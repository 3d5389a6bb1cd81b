//! Separation for a small probability under a singular, or nearly singular, correlation.
//!
//! There are then more limits than variables. The dependent ones are met only after the variables that decide them
//! have been drawn, so nearly every point can fall outside. Botev (2017) assumes full rank. Here the sites of
//! expectation propagation stand in for those limits:
//!
//! 1. A *basis* of coordinates gets the variables. It takes those whose limits bind most, by the precision τ of their
//!    sites times their conditional variance.
//! 2. The density of x is multiplied by the sites of the others, which leaves a Gaussian N(m, A Aᵀ). The weight is
//!    divided by them again, so the estimate stays unbiased whatever the sites are.
//! 3. The basis is separated and tilted as usual, in the variables z of x = m + A z.
//!
//! The slopes g of the sites also prove a bound. With the limit cᵢ on the side that gᵢ points away from, every point
//! of the rectangle lies in the half-space Σᵢ gᵢ (yᵢ − cᵢ) ≥ 0, so
//!
//! ```text
//! P ≤ Φ(−Σᵢ gᵢ cᵢ/|Fᵀ g|).
//! ```

use super::ordering::{Correction, NEARLY_DEPENDENT_SCALE, Stages};
use super::propagation::{Site, propagate};
use crate::faces::{Faces, coordinate_of, outward};
use crate::matrix::{Matrix, add_scaled, dot, index_of_max};
use crate::standard::log_mass;
use nalgebra::{DMatrix, DVector};

/// The share of its precision that a site keeps for an estimate. With all of it, the proposal would have lighter tails
/// than the law within the rectangle, and a few points would have huge weights.
const PRECISION_SHARE: f64 = 0.5;
/// The least precision in the choice of the basis, so that slack coordinates can complete it.
const MIN_PRECISION: f64 = 1e-9;
/// The share of Σ |gᵢ| by which rounding of the factor may have shortened Fᵀ g.
const FACTOR_ROUNDING: f64 = 1e-7;

impl Stages {
    /// The guided ordering for an estimate. `None` if the sites are of no use.
    pub fn guided(factor: &Matrix, faces: &Faces) -> Option<Self> {
        with_sites(factor, faces, &propagate(factor, faces), PRECISION_SHARE)
    }

    /// The guided ordering whose corrections are at most 1 within the rectangle, as exact sampling needs. Its sites
    /// are exponentials that start at their limits.
    pub fn guided_and_bounded(factor: &Matrix, faces: &Faces) -> Option<Self> {
        with_sites(factor, faces, &from_limits(&propagate(factor, faces), faces), 0.0)
    }
}

fn with_sites(factor: &Matrix, faces: &Faces, sites: &[Site], precision_share: f64) -> Option<Stages> {
    // 1. Choose the basis, and keep the sites of the other coordinates.
    let basis = choose_basis(factor, sites);
    let kept = |(i, site): (usize, &Site)| {
        (!basis.contains(&i)).then_some(Site { precision: precision_share * site.precision, ..*site })
    };
    let kept: Vec<Option<Site>> = sites.iter().enumerate().map(kept).collect();

    // 2. Multiply them into the density: exp(constant + bᵀx − xᵀ L Lᵀ x/2), so that A = L⁻ᵀ and m = A L⁻¹ b.
    let rank = factor.columns();
    let (mut precision, mut linear, mut log_constant) = (DMatrix::identity(rank, rank), DVector::zeros(rank), 0.0);
    for (i, site) in kept.iter().enumerate() {
        let Some(site) = site else { continue };
        let row = DVector::from_column_slice(&factor[i]);
        precision.syger(site.precision, &row, &row, 1.0);
        linear += row * (site.slope + site.precision * site.centre);
        log_constant -= site.centre * (site.slope + 0.5 * site.precision * site.centre);
    }
    let lower = precision.cholesky()?.unpack();
    let whitened = lower.solve_lower_triangular(&linear)?;
    log_constant += 0.5 * whitened.norm_squared() - lower.diagonal().map(f64::ln).sum();

    // 3. State the rectangle in z, and order it.
    let columns = lower.solve_lower_triangular(&DMatrix::from_column_slice(rank, factor.rows(), factor.entries()))?;
    let means: Vec<f64> = columns.tr_mul(&whitened).data.into();
    let moved = |(face, height): (usize, &f64)| height - outward(face) * means[coordinate_of(face)];
    let moved = Faces { heights: faces.heights.iter().enumerate().map(moved).collect() };
    let mut stages =
        Stages::starting_with(&basis, Matrix::from_fn(factor.rows(), rank, |i, k| columns[(k, i)]), &moved);

    // 4. Divide the weight by the sites.
    for row in stages.stages.iter_mut().flat_map(|stage| &mut stage.rows) {
        let (i, pivot) = (row.coordinate(), row.pivot());
        row.correction = kept[i].map(|site| Correction {
            centre: (site.centre - means[i]) / pivot,
            slope: -site.slope * pivot,
            half_curvature: 0.5 * site.precision * pivot * pivot,
        });
    }
    let log_bound = faces.log_smallest_marginal().min(log_half_space(factor, &from_limits(sites, faces)));
    let steering = basis.len().min(stages.stages.len());
    log_constant.is_finite().then_some(Stages { steering, log_constant, log_bound, means, ..stages })
}

/// The QR factorisation of √τ F with pivoting, for as long as a row is not nearly dependent.
fn choose_basis(factor: &Matrix, sites: &[Site]) -> Vec<usize> {
    let mut factor = factor.clone();
    let mut remaining: Vec<usize> = (0..factor.rows()).collect();
    let mut basis = Vec::new();
    loop {
        let k = basis.len();
        let variance = |i: usize| dot(&factor[i][k..], &factor[i][k..]);
        remaining.retain(|&i| variance(i) > NEARLY_DEPENDENT_SCALE * NEARLY_DEPENDENT_SCALE);
        let claims = remaining.iter().map(|&i| sites[i].precision.max(MIN_PRECISION) * variance(i));
        let Some(best) = index_of_max(claims) else { return basis };
        basis.push(remaining.swap_remove(best));
        let direction = factor[basis[k]][k..].to_vec();
        factor.reflect_onto_axis(&direction, remaining.iter().copied());
    }
}

/// The sites centred on the limits c. One that points away from an infinite limit loses its slope.
fn from_limits(sites: &[Site], faces: &Faces) -> Vec<Site> {
    let at_limit = |(i, site): (usize, &Site)| {
        let limit = if site.slope > 0.0 { faces.lower(i) } else { faces.upper(i) };
        if limit.is_finite() { Site { centre: limit, ..*site } } else { Site { centre: 0.0, slope: 0.0, ..*site } }
    };
    sites.iter().enumerate().map(at_limit).collect()
}

/// The logarithm of the probability of the half-space, from sites that are centred on their limits.
fn log_half_space(factor: &Matrix, sites: &[Site]) -> f64 {
    let mut normal = vec![0.0; factor.columns()];
    for (i, site) in sites.iter().enumerate() {
        add_scaled(&mut normal, site.slope, &factor[i]);
    }
    let offset: f64 = sites.iter().map(|site| site.slope * site.centre).sum();
    let rounding = FACTOR_ROUNDING * sites.iter().map(|site| site.slope.abs()).sum::<f64>();
    if offset > 0.0 { log_mass(offset / (dot(&normal, &normal).sqrt() + rounding), f64::INFINITY) } else { 0.0 }
}
