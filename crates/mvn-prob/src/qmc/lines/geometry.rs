//! The line of each window, and how fast it approaches each face.

use crate::estimate::{Faces, outward};
use crate::filtered::{Group, Window};
use crate::matrix::dot;
use crate::standard::cdf;
use std::ops::Range;

/// A face that is parallel to a line is taken to be approached this slowly, so that it is met very
/// far ahead if it holds, and very far behind if it does not.
const LEAST_LOADING: f64 = 1e-9;

/// The faces that take part, window by window, and a line for each window.
pub(super) struct Geometry {
    pub faces: Vec<Face>,
    /// The likeliest window first.
    pub lines: Vec<Line>,
    /// For each window, how all lines meet it.
    pub walls: Vec<Wall>,
}

/// The face `sign` × coordinate ≤ `height`.
pub(super) struct Face {
    /// Its index among all faces of the group; the coordinate is half of that.
    pub index: usize,
    pub sign: f32,
    pub height: f32,
}

/// A standard normal z that is a weighted sum of one window's coordinates. As z grows by 1, with
/// all that is independent of it held, each face comes nearer by its loading: its covariance with z.
pub(super) struct Line {
    /// The faces of the window.
    pub own: Range<usize>,
    /// The coordinate of the window's first period, and the weights in z from there on.
    pub first_coordinate: usize,
    pub weights: Vec<f32>,
}

/// The faces of one window as the lines meet them, in the order in which the hot loop reads them.
#[derive(Default)]
pub(super) struct Wall {
    /// For each line and each of the faces, 1 over the loading.
    pub reach: Vec<f32>,
    /// Line by line.
    pub runs: Vec<Run>,
}

/// Neighbouring faces of a window that all end a line on the same side.
pub(super) struct Run {
    pub line: usize,
    pub faces: Range<usize>,
    /// Whether they bound z from above.
    pub is_upper: bool,
}

/// A window in which some faces take part.
struct Occupied<'a> {
    window: &'a Window,
    faces: Vec<usize>,
    /// For each period, the sum of the tails of those faces.
    tails: Vec<f64>,
}

impl Geometry {
    pub fn new(group: &Group, heights: &Faces, kept: &[usize]) -> Self {
        let mut is_kept = vec![false; heights.0.len()];
        kept.iter().for_each(|&face| is_kept[face] = true);
        let mut occupied: Vec<Occupied<'_>> =
            group.windows.iter().map(|window| Occupied::new(window, group.periods(), heights, &is_kept)).collect();
        occupied.retain(|window| !window.faces.is_empty());
        occupied.sort_by(|a, b| b.largest_tail().total_cmp(&a.largest_tail()));

        let (mut faces, mut ranges) = (Vec::new(), Vec::new());
        for window in &occupied {
            ranges.push(faces.len()..faces.len() + window.faces.len());
            let face = |&index: &usize| Face { index, sign: outward(index) as f32, height: heights.0[index] as f32 };
            faces.extend(window.faces.iter().map(face));
        }
        let mut walls: Vec<Wall> = ranges.iter().map(|_| Wall::default()).collect();
        let mut lines = Vec::with_capacity(ranges.len());
        for (window, own) in occupied.iter().zip(&ranges) {
            let (line, reach) = window.line(group, own.clone(), &faces);
            for (wall, range) in walls.iter_mut().zip(&ranges) {
                wall.add_line(lines.len(), range.start, &reach[range.clone()]);
            }
            lines.push(line);
        }
        Self { faces, lines, walls }
    }

    /// The position of each face of a window, and 1 over its loading on a line.
    pub fn reach(&self, line: usize, window: usize) -> impl Iterator<Item = (usize, f32)> {
        let faces = self.lines[window].own.clone();
        faces.clone().zip(self.walls[window].reach[line * faces.len()..].iter().copied())
    }
}

impl Wall {
    fn add_line(&mut self, line: usize, mut start: usize, reach: &[f32]) {
        self.reach.extend(reach);
        for same in reach.chunk_by(|a, b| (*a > 0.0) == (*b > 0.0)) {
            self.runs.push(Run { line, faces: start..start + same.len(), is_upper: same[0] > 0.0 });
            start += same.len();
        }
    }
}

impl<'a> Occupied<'a> {
    fn new(window: &'a Window, periods: usize, heights: &Faces, is_kept: &[bool]) -> Self {
        let first = window.series * periods + window.periods.start;
        let coordinates = first..first + window.periods.len();
        // All lower faces and then all upper ones, which keeps the runs long.
        let side = |side: usize| coordinates.clone().map(move |coordinate| 2 * coordinate + side);
        let faces: Vec<usize> = side(0).chain(side(1)).filter(|&face| is_kept[face]).collect();
        let mut tails = vec![0.0; coordinates.len()];
        faces.iter().for_each(|&face| tails[face / 2 - first] += cdf(-heights.0[face]).max(f64::MIN_POSITIVE));
        Self { window, faces, tails }
    }

    fn largest_tail(&self) -> f64 {
        self.tails.iter().copied().fold(0.0, f64::max)
    }

    /// The window's line, and 1 over the loading of each face on it. Each period is weighted by its
    /// tail, so the line points where failures are likeliest.
    fn line(&self, group: &Group, own: Range<usize>, faces: &[Face]) -> (Line, Vec<f32>) {
        let Window { series, periods, signs } = self.window;
        let largest = self.largest_tail();
        let weights: Vec<f64> = self.tails.iter().zip(signs).map(|(tail, sign)| sign * tail / largest).collect();
        let mut on_shocks = vec![0.0; group.periods()];
        on_shocks[periods.clone()].copy_from_slice(&weights);
        group.filters[*series].apply_transposed(&mut on_shocks);
        let std = dot(&on_shocks, &on_shocks).sqrt().max(f64::MIN_POSITIVE);

        let covariances = group.covariances(*series, &on_shocks);
        let reach_of = |face: &Face| {
            let loading = f64::from(face.sign) * covariances[face.index / 2] / std;
            (1.0 / loading.abs().max(LEAST_LOADING).copysign(loading)) as f32
        };
        let weights = weights.iter().map(|weight| (weight / std) as f32).collect();
        let line = Line { own, first_coordinate: series * group.periods() + periods.start, weights };
        (line, faces.iter().map(reach_of).collect())
    }
}
