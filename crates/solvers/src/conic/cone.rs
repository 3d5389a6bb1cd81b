//! A second-order cone constraint on affine functions p₀, …, pₖ of the variables:
//!
//! ```text
//! ‖(p₁(x), …, pₖ(x))‖₂ ≤ p₀(x).
//! ```
//!
//! The cone is its own dual. So any multipliers u with ‖(u₁, …, uₖ)‖₂ ≤ u₀ give the tangent
//!
//! ```text
//! Σᵢ uᵢ pᵢ(x) ≥ 0,
//! ```
//!
//! a linear inequality that all its points meet.

use crate::units::{Target, largest_term};
use crate::{Affine, Row};

/// The size that comes with a sum of squares is used if it is within this factor of the terms of its limit.
const MOST_MISMATCH: f64 = 1e3;

/// A convex quadratic constraint, held as a second-order cone.
#[derive(Debug, Clone, PartialEq)]
pub struct Cone {
    parts: Vec<Affine>,
    limit: Affine,
    /// `None` if the limit is on the norm of the parts. Otherwise it is on their sum of squares, which has about this size.
    size_of_squares: Option<f64>,
}

/// p₀, …, pₖ.
pub(super) struct SecondOrder(pub Vec<Affine>);

impl Cone {
    /// The Euclidean norm of `parts` is at most `limit`.
    pub fn norm(parts: impl IntoIterator<Item = Affine>, limit: Affine) -> Self {
        Self { parts: parts.into_iter().collect(), limit, size_of_squares: None }
    }

    /// The sum of the squares of `parts` is at most `limit`. It is solved most accurately if
    /// `size`, which must be positive, is of the order of that sum.
    pub fn squares(parts: impl IntoIterator<Item = Affine>, limit: &Affine, size: f64) -> Self {
        Self { parts: parts.into_iter().collect(), limit: limit.clone(), size_of_squares: Some(size) }
    }

    pub(super) fn second_order(&self) -> SecondOrder {
        let parts = self.parts.iter().cloned();
        let Some(size) = self.size_of_squares else {
            return SecondOrder([self.limit.clone()].into_iter().chain(parts).collect());
        };
        // With the limit t and the size s,  t = ((t + s) / 2√s)² − ((t − s) / 2√s)².
        let half = |shift: f64| 0.5 / size.sqrt() * (self.limit.clone() + shift);
        SecondOrder([half(size)].into_iter().chain(parts).chain([half(-size)]).collect())
    }

    /// The same constraint on variables in these units, with numbers near 1.
    pub(super) fn scaled(&self, units: &[f64]) -> Self {
        let size = |sum: &Affine| largest_term(&sum.terms, units).max(sum.constant.abs());
        let (of_parts, of_limit) = (self.parts.iter().map(size).fold(0.0, f64::max), size(&self.limit));
        let unit = Target::InteriorPoint.unit_for(of_parts.max(if self.size_of_squares.is_some() {
            of_limit.sqrt()
        } else {
            of_limit
        }));
        let limit_unit = if self.size_of_squares.is_some() { unit * unit } else { unit };
        let divided = |sum: &Affine, unit: f64| {
            Affine::new(sum.constant / unit, sum.terms.iter().map(|&(j, a)| (j, a * units[j] / unit)))
        };
        let plausible = |given: f64| match given / of_limit {
            ratio if (MOST_MISMATCH.recip()..=MOST_MISMATCH).contains(&ratio) => given / limit_unit,
            _ if of_limit > 0.0 => of_limit / limit_unit,
            _ => 1.0,
        };
        Self {
            parts: self.parts.iter().map(|part| divided(part, unit)).collect(),
            limit: divided(&self.limit, limit_unit),
            size_of_squares: self.size_of_squares.map(plausible),
        }
    }

    /// A row with the magnitudes of the cone, from which its variables' sizes can be told. A limit on squares has another
    /// unit, and only its constant counts.
    pub(super) fn outline(&self) -> Row {
        let is_norm = self.size_of_squares.is_none();
        let terms = self.parts.iter().chain(is_norm.then_some(&self.limit)).flat_map(|sum| sum.terms.iter().copied());
        let limit = if is_norm { self.limit.constant.abs() } else { self.limit.constant.abs().sqrt() };
        let upper = self.parts.iter().map(|part| part.constant.abs()).fold(limit, f64::max);
        Row { terms: terms.collect(), lower: f64::NEG_INFINITY, upper }
    }

    /// The same for the variables in a limit on squares, given the sizes of the others.
    pub(super) fn outline_of_limit(&self, sizes: &[f64]) -> Option<Row> {
        let size = |part: &Affine| largest_term(&part.terms, sizes).max(part.constant.abs());
        let upper = self.parts.iter().map(size).fold(0.0, f64::max).powi(2).max(self.limit.constant.abs());
        let has_variables = self.size_of_squares.is_some() && !self.limit.terms.is_empty();
        has_variables.then(|| Row { terms: self.limit.terms.clone(), lower: f64::NEG_INFINITY, upper })
    }

    /// The same constraint on other variables.
    pub(super) fn renumbered(&self, index: impl Fn(usize) -> usize) -> Self {
        let moved = |sum: &Affine| Affine::new(sum.constant, sum.terms.iter().map(|&(j, a)| (index(j), a)));
        Self { parts: self.parts.iter().map(moved).collect(), limit: moved(&self.limit), ..*self }
    }

    /// The constraint on the rays along which this one goes on holding. Only variables that `move` are left in it.
    pub(super) fn of_rays(&self, moves: impl Fn(usize) -> bool) -> Vec<Self> {
        let linear = |sum: &Affine| Affine::new(0.0, sum.terms.iter().copied().filter(|&(j, _)| moves(j)));
        let parts = self.parts.iter().map(linear);
        match self.size_of_squares {
            None => vec![Self::norm(parts, linear(&self.limit))],
            // A square outgrows any linear limit.
            Some(_) => vec![Self::norm(parts, 0.0.into()), Self::norm([], linear(&self.limit))],
        }
    }

    /// Whether a point meets the constraint exactly.
    pub(super) fn contains(&self, values: &[f64]) -> bool {
        let squares = self.parts.iter().map(|part| part.at(values).powi(2)).sum::<f64>();
        self.size_of_squares.map_or(squares.sqrt(), |_| squares) <= self.limit.at(values)
    }

    /// Whether its numbers are finite, and its variables exist in a program with this many.
    pub(super) fn is_well_formed(&self, variables: usize) -> bool {
        let is_sound =
            |sum: &Affine| sum.constant.is_finite() && sum.terms.iter().all(|&(j, a)| j < variables && a.is_finite());
        self.parts.iter().chain([&self.limit]).all(is_sound)
            && self.size_of_squares.is_none_or(|size| size > 0.0 && size.is_finite())
    }
}

impl SecondOrder {
    /// The tangent for these multipliers, one for each part, as a row with an upper limit.
    pub fn tangent(&self, multipliers: &[f64]) -> Row {
        // The row is valid only for multipliers within the cone, which rounding may have left.
        let others = &multipliers[1..];
        let first = multipliers[0].max(others.iter().map(|u| u * u).sum::<f64>().sqrt());
        let weighted_parts = || self.0.iter().zip([first].into_iter().chain(others.iter().copied()));
        let terms = weighted_parts().flat_map(|(part, u)| part.terms.iter().map(move |&(j, a)| (j, -u * a)));
        let limit = weighted_parts().map(|(part, u)| u * part.constant).sum();
        Row::new(terms, f64::NEG_INFINITY..=limit)
    }

    /// Whether a point meets the constraint, up to a share of 1 or of its size.
    pub fn holds(&self, values: &[f64], tolerance: f64) -> bool {
        let norm = self.0[1..].iter().map(|part| part.at(values).powi(2)).sum::<f64>().sqrt();
        norm <= self.0[0].at(values) + tolerance * norm.max(1.0)
    }
}
