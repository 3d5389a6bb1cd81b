//! A user's set, and the same in the units of the scaled master.
//!
//! A ready-made set is written anew in those units, so that distances weigh all variables alike. Any other set is asked
//! in the user's units, and its answers are converted.

use super::convex_set::ConvexSet;
use super::half_space::{HalfSpace, Verdict};
use super::norms::largest;
use super::polyhedron::Polyhedron;
use super::quadratic::QuadraticSet;
use super::region::Region;
use crate::Error;
use std::any::Any;
use std::collections::HashMap;

/// A unit may be well above the values that matter. So near 0, a tolerance refers to 1 in the user's units, but to no
/// less than this share of the unit.
const LEAST_SHARE_OF_UNIT: f64 = 1.0 / 16.0;

pub(in crate::scenario) struct GivenSet(Box<dyn AnySet>);

trait AnySet: ConvexSet + Any {}

impl<S: ConvexSet + Any> AnySet for S {}

pub(in crate::scenario) struct ScaledSet<'a> {
    kind: Kind<'a>,
    /// Of its master variables.
    units: Vec<f64>,
}

enum Kind<'a> {
    Polyhedron(Box<Polyhedron>),
    Quadratic(QuadraticSet),
    Other(&'a dyn ConvexSet),
}

/// The units of the polyhedra so far, by shape. Those of one shape must keep it, to lift each other's cuts.
pub(in crate::scenario) type UnitsByShape = HashMap<u64, Vec<f64>>;

impl GivenSet {
    pub fn new(set: impl ConvexSet + 'static) -> Self {
        Self(Box::new(set))
    }

    pub fn get(&self) -> &dyn ConvexSet {
        &*self.0
    }

    pub fn get_mut(&mut self) -> &mut dyn ConvexSet {
        &mut *self.0
    }

    fn as_ready_made<S: Any>(&self) -> Option<&S> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    /// Its constraints, if it is a ready-made set of linear or quadratic ones.
    pub fn region(&self) -> Option<&Region> {
        self.as_ready_made().map(Polyhedron::region).or(self.as_ready_made().map(QuadraticSet::region))
    }

    pub fn scaled(&self, master_units: &[f64], by_shape: &mut UnitsByShape) -> ScaledSet<'_> {
        let units: Vec<f64> = self.0.variables().iter().map(|&j| master_units[j]).collect();
        let kind = if let Some(polyhedron) = self.as_ready_made::<Polyhedron>() {
            let region = polyhedron.region();
            let all_units = by_shape.entry(polyhedron.shape()).or_insert_with(|| region.units_with(&units));
            Kind::Polyhedron(Box::new(Polyhedron::of(region.in_units(all_units))))
        } else if let Some(region) = self.region() {
            Kind::Quadratic(QuadraticSet::of(region.in_units(&region.units_with(&units))))
        } else {
            Kind::Other(self.get())
        };
        ScaledSet { kind, units }
    }
}

impl ScaledSet<'_> {
    fn set(&self) -> &dyn ConvexSet {
        match &self.kind {
            Kind::Polyhedron(set) => &**set,
            Kind::Quadratic(set) => set,
            Kind::Other(set) => *set,
        }
    }

    pub fn variables(&self) -> &[usize] {
        self.set().variables()
    }

    /// Its constraints, if they are known.
    pub fn region(&self) -> Option<&Region> {
        match &self.kind {
            Kind::Polyhedron(set) => Some(set.region()),
            Kind::Quadratic(set) => Some(set.region()),
            Kind::Other(_) => None,
        }
    }

    /// [`ConvexSet::separate`], with the tolerance as a share of the point's size.
    pub fn separate(&self, point: &[f64], share: f64) -> Result<Verdict, Error> {
        let unit = largest(&self.units);
        let least_size = unit.recip().clamp(LEAST_SHARE_OF_UNIT, 1.0);
        let Kind::Other(set) = self.kind else {
            return self.set().separate(point, share * largest(point).max(least_size));
        };
        let point: Vec<f64> = point.iter().zip(&self.units).map(|(x, unit)| x * unit).collect();
        let mut verdict = set.separate(&point, share * largest(&point).max(least_size * unit))?;
        if let Verdict::Outside(cut) = &mut verdict {
            cut.normal.iter_mut().zip(&self.units).for_each(|(a, unit)| *a *= unit);
        }
        Ok(verdict)
    }

    /// [`ConvexSet::lift`].
    pub fn lift(&self, cut: &HalfSpace) -> Result<f64, Error> {
        let Kind::Other(set) = self.kind else { return self.set().lift(cut) };
        let cut = cut.with_normal(cut.normal.iter().zip(&self.units).map(|(a, unit)| a / unit).collect());
        let size = Some(largest(&cut.normal)).filter(|size| *size > 0.0).unwrap_or(1.0);
        Ok(size * set.lift(&cut.normalised())?)
    }

    /// About the least that [`Self::lift`] can give, as far as that is known without a solve.
    pub fn attained(&self, direction: &[f64]) -> f64 {
        match &self.kind {
            Kind::Quadratic(set) => set.attained(direction),
            _ => f64::NEG_INFINITY,
        }
    }
}
