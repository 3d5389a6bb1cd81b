//! Laws that are stated by filters, whose covariance is never formed.
//!
//! Series r is ξᵣ = Fᵣ εᵣ. The shocks are independent over time, and those of one period have the
//! correlation B between the series. So the covariance of series r and s is Bᵣₛ Fᵣ Fₛᵀ.

mod band;
mod evaluate;
mod filter;
mod variance;
mod window;

pub use filter::Filter;
pub(crate) use window::Window;

use crate::layout::{Law, connected};
use crate::matrix::{Matrix, add_scaled, dot};
use crate::qmc::PrincipalFactor;
use crate::{Error, MAX_DIMENSION};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use std::sync::OnceLock;

/// Each window is tried against every limit of its group, so their number must stay bounded for a
/// point to cost linear time. These are the most in a series and, as long as each series gets one,
/// in a group.
const WINDOWS_IN_SERIES: usize = 32;
const WINDOWS_IN_GROUP: usize = 400;

/// A standardised law of several series. Coordinates run through the periods of each in turn.
#[derive(Debug)]
pub(crate) struct FilteredLaw {
    pub periods: usize,
    pub groups: Vec<Group>,
    /// For each series, its group and its position in it.
    places: Vec<(usize, usize)>,
    dense: OnceLock<Law>,
}

/// Series that depend on each other, and on no others.
#[derive(Debug)]
pub(crate) struct Group {
    /// Their indices in the law.
    pub members: Vec<usize>,
    pub filters: Vec<Filter>,
    /// The correlation B of their shocks.
    pub between: Matrix,
    /// Turns independent normals into shocks with that correlation.
    pub mixing: PrincipalFactor,
    pub windows: Vec<Window>,
}

impl FilteredLaw {
    /// Takes filters of equal length and a checked correlation. Also gives each coordinate's deviation.
    pub fn new(filters: &[Filter], between: impl Fn(usize, usize) -> f64) -> (Self, Vec<f64>) {
        let (standardised, std): (Vec<Filter>, Vec<Vec<f64>>) = filters.iter().map(Filter::standardised).unzip();
        let mut places = vec![(0, 0); filters.len()];
        let mut groups = Vec::new();
        for members in connected(vec![true; filters.len()], |r, s| between(r, s) != 0.0) {
            let between = Matrix::from_fn(members.len(), members.len(), |r, s| between(members[r], members[s]));
            let most = (WINDOWS_IN_GROUP / members.len()).clamp(1, WINDOWS_IN_SERIES);
            let mut windows = Vec::new();
            for (position, &series) in members.iter().enumerate() {
                places[series] = (groups.len(), position);
                windows.extend(window::windows(position, &standardised[series], &std[series], most));
            }
            groups.push(Group {
                filters: members.iter().map(|&series| standardised[series].clone()).collect(),
                mixing: PrincipalFactor::new(&between.semidefinite_factor().0),
                members,
                between,
                windows,
            });
        }
        let periods = filters.first().map_or(0, Filter::periods);
        (Self { periods, groups, places, dense: OnceLock::new() }, std.concat())
    }

    /// Takes the time of two paths of one series.
    pub fn correlation(&self, i: usize, j: usize) -> f64 {
        let [(group, r), (other_group, s)] = [i, j].map(|index| self.places[index / self.periods]);
        if i == j || group != other_group {
            return f64::from(i == j);
        }
        let Group { filters, between, .. } = &self.groups[group];
        (between[r][s] * dot(&filters[r].row(i % self.periods), &filters[s].row(j % self.periods))).clamp(-1.0, 1.0)
    }

    /// The same law as a matrix, for the methods that need one.
    pub fn dense(&self) -> Result<&Law, Error> {
        let dimension = self.periods * self.places.len();
        if dimension > MAX_DIMENSION {
            return Err(Error::TooLarge { dimension });
        }
        Ok(self.dense.get_or_init(|| {
            let mut lower = Matrix::zeros(dimension, dimension);
            for (i, &(group, series)) in (0..dimension).map(|i| (i, &self.places[i / self.periods])) {
                let group = &self.groups[group];
                let covariances = group.covariances(series, &group.filters[series].row(i % self.periods));
                self.coordinates(group).zip(covariances).for_each(|(j, r)| lower[i][j] = r.clamp(-1.0, 1.0));
            }
            Law::new(Matrix::from_fn(dimension, dimension, |i, j| if i == j { 1.0 } else { lower[i.max(j)][i.min(j)] }))
        }))
    }

    /// The coordinates of the law that a group has, in the group's order.
    pub fn coordinates(&self, group: &Group) -> impl Iterator<Item = usize> {
        group.members.iter().flat_map(|series| series * self.periods..(series + 1) * self.periods)
    }

    /// One independent draw.
    pub fn draw(&self, random: &mut impl Rng) -> Vec<f64> {
        let mut draw = vec![0.0; self.periods * self.places.len()];
        for Group { members, filters, mixing, .. } in self.groups.iter().filter(|_| self.periods > 0) {
            let noise: Vec<f64> =
                (0..mixing.factor.columns * self.periods).map(|_| random.sample(StandardNormal)).collect();
            for (position, (series, filter)) in members.iter().zip(filters).enumerate() {
                let values = &mut draw[series * self.periods..][..self.periods];
                for (&weight, noise) in mixing.factor[position].iter().zip(noise.chunks(self.periods)) {
                    add_scaled(values, weight, noise);
                }
                filter.apply(values);
            }
        }
        draw
    }
}

impl Group {
    pub fn periods(&self) -> usize {
        self.filters[0].periods()
    }

    /// The covariance of each coordinate of the group with a weighted sum of the shocks of one series.
    pub fn covariances(&self, series: usize, on_shocks: &[f64]) -> Vec<f64> {
        let mut covariances = Vec::with_capacity(self.filters.len() * on_shocks.len());
        for (filter, correlation) in self.filters.iter().zip(&self.between[series]) {
            let first = covariances.len();
            covariances.extend(on_shocks.iter().map(|weight| correlation * weight));
            filter.apply(&mut covariances[first..]);
        }
        covariances
    }
}
