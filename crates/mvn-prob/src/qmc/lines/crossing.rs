//! Where the lines through a group of paths meet the faces. This is the hot loop.

use super::geometry::{Geometry, Line, Run};
use super::paths::{Lanes, constant, lanes};
use crate::lanes::{exp, tail};
use crate::standard::PEAK_DENSITY;
use fearless_simd::prelude::*;

/// Stands for the end of a line that no face ends.
const FAR: f32 = 1e30;
/// No normal lies beyond this many deviations.
const BEYOND: f32 = 30.0;

/// The part of a line on which some faces hold, as distances from the path.
#[derive(Clone, Copy)]
pub(super) struct Interval<S: Simd> {
    pub lower: Lanes<S>,
    pub upper: Lanes<S>,
}

/// One line through each of a group of paths.
#[derive(Clone, Copy)]
pub(super) struct Crossing<S: Simd> {
    /// The value of z at the path.
    origin: Lanes<S>,
    /// Where the faces of the earlier windows hold, those of its own, and those of the later ones.
    earlier: Interval<S>,
    own: Interval<S>,
    later: Interval<S>,
    /// The positions of the faces at the two ends of `own`.
    own_faces: Interval<S>,
}

/// Where a line leaves the rectangle through a face of its own window.
pub(super) struct Exit<S: Simd> {
    /// How far that is from the path.
    pub distance: Lanes<S>,
    /// The position of the face.
    pub face: Lanes<S>,
    /// The density of z there; 0 where the line leaves through another window, or never enters.
    pub density: Lanes<S>,
}

/// All lines through a group of paths.
pub(super) struct Crossings<S: Simd> {
    /// How far each face is from the path; negative if it is violated.
    pub room: Vec<Lanes<S>>,
    pub lines: Vec<Crossing<S>>,
}

impl<S: Simd> Crossings<S> {
    #[inline(always)]
    pub fn new(simd: S, geometry: &Geometry) -> Self {
        let (zero, whole) = (constant(simd, 0.0), Interval::whole(simd));
        let line = Crossing { origin: zero, earlier: whole, own: whole, later: whole, own_faces: whole };
        Self { room: vec![zero; geometry.faces.len()], lines: vec![line; geometry.lines.len()] }
    }

    /// Only the first `complete` lines are tried against the windows after their own.
    #[inline(always)]
    pub fn find(&mut self, simd: S, geometry: &Geometry, paths: &[Lanes<S>], complete: usize) {
        for (crossing, line) in self.lines.iter_mut().zip(&geometry.lines) {
            *crossing = Crossing::new(simd, line, paths);
        }
        // One window at a time, so that its room stays in the cache while all lines meet it.
        for (window, (wall, Line { own: faces, .. })) in geometry.walls.iter().zip(&geometry.lines).enumerate() {
            for (room, face) in self.room[faces.clone()].iter_mut().zip(&geometry.faces[faces.clone()]) {
                *room = lanes!(|w| paths[face.index / 2][w].mul_add(-face.sign, face.height));
            }
            let mut unread = &wall.reach[..];
            for run in &wall.runs {
                let (crossing, room, reach);
                (crossing, room) = (&mut self.lines[run.line], &self.room[run.faces.clone()]);
                (reach, unread) = unread.split_at(room.len());
                if run.line == window {
                    crossing.narrow_own(simd, run, room, reach);
                } else if window < run.line {
                    crossing.earlier.narrow(run, room, reach);
                } else if run.line < complete {
                    crossing.later.narrow(run, room, reach);
                }
            }
        }
    }
}

impl<S: Simd> Interval<S> {
    #[inline(always)]
    fn whole(simd: S) -> Self {
        Self { lower: constant(simd, -FAR), upper: constant(simd, FAR) }
    }

    /// Keeps the part on which a run of faces holds.
    #[inline(always)]
    fn narrow(&mut self, run: &Run, room: &[Lanes<S>], reach: &[f32]) {
        if run.is_upper {
            let mut end = self.upper;
            for (room, &reach) in room.iter().zip(reach) {
                end = lanes!(|w| end[w].min(room[w] * reach));
            }
            self.upper = end;
        } else {
            let mut end = self.lower;
            for (room, &reach) in room.iter().zip(reach) {
                end = lanes!(|w| end[w].max(room[w] * reach));
            }
            self.lower = end;
        }
    }

    #[inline(always)]
    fn and(&self, other: &Self) -> Self {
        Self {
            lower: lanes!(|w| self.lower[w].max(other.lower[w])),
            upper: lanes!(|w| self.upper[w].min(other.upper[w])),
        }
    }
}

impl<S: Simd> Crossing<S> {
    /// The line before it has met any face.
    #[inline(always)]
    fn new(simd: S, line: &Line, paths: &[Lanes<S>]) -> Self {
        let mut origin = constant(simd, 0.0);
        for (&weight, value) in line.weights.iter().zip(&paths[line.first_coordinate..]) {
            origin = lanes!(|w| value[w].mul_add(weight, origin[w]));
        }
        let (whole, any_face) = (Interval::whole(simd), constant(simd, line.own.start as f32));
        let own_faces = Interval { lower: any_face, upper: any_face };
        Self { origin, earlier: whole, own: whole, later: whole, own_faces }
    }

    /// As [`Interval::narrow`] for the line's own window, noting which faces make the ends.
    #[inline(always)]
    fn narrow_own(&mut self, simd: S, run: &Run, room: &[Lanes<S>], reach: &[f32]) {
        let (mut own, mut faces) = (self.own, self.own_faces);
        for ((position, room), &reach) in run.faces.clone().zip(room).zip(reach) {
            let (distance, face) = (lanes!(|w| room[w] * reach), S::f32s::splat(simd, position as f32));
            if run.is_upper {
                faces.upper = lanes!(|w| distance[w].simd_lt(own.upper[w]).select(face, faces.upper[w]));
                own.upper = lanes!(|w| own.upper[w].min(distance[w]));
            } else {
                faces.lower = lanes!(|w| distance[w].simd_gt(own.lower[w]).select(face, faces.lower[w]));
                own.lower = lanes!(|w| own.lower[w].max(distance[w]));
            }
        }
        (self.own, self.own_faces) = (own, faces);
    }

    /// The probability along the line that its own window is the first to fail.
    #[inline(always)]
    pub fn first_failure(&self) -> Lanes<S> {
        lanes!(|w| {
            let lower = self.earlier.lower[w];
            let upper = self.earlier.upper[w].max(lower);
            // The window cuts a piece off either end. As differences of tails, both keep their digits.
            let inner_upper = self.own.upper[w].max(lower).min(upper);
            let inner_lower = self.own.lower[w].max(lower).min(inner_upper);
            let above = tail::<S, f32>(self.z(w, inner_upper)) - tail::<S, f32>(self.z(w, upper));
            let below = tail::<S, f32>(-self.z(w, inner_lower)) - tail::<S, f32>(-self.z(w, lower));
            above + below
        })
    }

    /// The probability along a complete line that all faces hold.
    #[inline(always)]
    pub fn success(&self) -> Lanes<S> {
        let Interval { lower, upper } = self.earlier.and(&self.own).and(&self.later);
        lanes!(|w| tail::<S, f32>(self.z(w, lower[w])) - tail::<S, f32>(self.z(w, upper[w].max(lower[w]))))
    }

    /// The lower and the upper end of a complete line. An end that two windows share is the earlier's.
    #[inline(always)]
    pub fn exits(&self, simd: S) -> [Exit<S>; 2] {
        let Self { earlier, own, later, own_faces, .. } = self;
        let (all, zero) = (earlier.and(own).and(later), S::f32s::splat(simd, 0.0));
        let enters = lanes!(|w| all.lower[w].simd_lt(all.upper[w]));
        let below =
            lanes!(|w| enters[w] & own.lower[w].simd_gt(earlier.lower[w]) & own.lower[w].simd_ge(later.lower[w]));
        let above =
            lanes!(|w| enters[w] & own.upper[w].simd_lt(earlier.upper[w]) & own.upper[w].simd_le(later.upper[w]));
        [
            Exit {
                distance: own.lower,
                face: own_faces.lower,
                density: lanes!(|w| below[w].select(self.density(w, own.lower[w]), zero)),
            },
            Exit {
                distance: own.upper,
                face: own_faces.upper,
                density: lanes!(|w| above[w].select(self.density(w, own.upper[w]), zero)),
            },
        ]
    }

    #[inline(always)]
    fn z(&self, w: usize, distance: S::f32s) -> S::f32s {
        (self.origin[w] + distance).max(-BEYOND).min(BEYOND)
    }

    #[inline(always)]
    fn density(&self, w: usize, distance: S::f32s) -> S::f32s {
        let z = self.z(w, distance);
        exp::<S, f32>(z * z * -0.5) * PEAK_DENSITY as f32
    }
}
