use super::region::Region;
use super::{ConvexSet, QuadraticSet, Verdict, distance, largest};
use crate::Error;
use solvers::{Evaluation, LinearProgram, SmoothProgram};

/// A constraint may be off by this much at Ipopt's point.
const FEASIBLE: f64 = 1e-7;

type Constraints = dyn Fn(&[f64]) -> Evaluation + Send + Sync;

/// A set of linear constraints and smooth convex ones g(x, y) ≤ 0, projected on by Ipopt.
///
/// Cuts come from the tangents at Ipopt's point, so they are valid wherever it stops. Ipopt solves
/// one program at a time in a process.
pub struct SmoothSet {
    region: Region,
    constraints: Box<Constraints>,
}

impl SmoothSet {
    /// The first variables of `program` stand for these `variables` of the master, and the others
    /// are recourse. `constraints` takes a value within its range for each variable of `program`,
    /// and gives the value and the gradient of each g.
    ///
    /// # Errors
    /// If the program is not well formed, has too few variables, or has integer recourse.
    pub fn new(
        program: LinearProgram,
        variables: impl IntoIterator<Item = usize>,
        constraints: impl Fn(&[f64]) -> Vec<(f64, Vec<f64>)> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Ok(Self {
            region: Region::new(program.into(), variables.into_iter().collect())?,
            constraints: Box::new(constraints),
        })
    }

    /// The given values, and 0 for the rest, moved into the ranges.
    fn within_ranges(&self, values: &[f64]) -> Vec<f64> {
        let variables = self.region.program.linear.variables.iter().enumerate();
        variables.map(|(j, own)| values.get(j).unwrap_or(&0.0).max(own.lower).min(own.upper)).collect()
    }

    /// Where Ipopt ends on a function of the master's variables, and the tangents' polyhedron there.
    /// The point is `None` unless it is in the set.
    fn optimise(
        &self,
        start: &[f64],
        objective: impl Fn(&[f64]) -> (f64, Vec<f64>),
    ) -> Result<(Option<Vec<f64>>, QuadraticSet), Error> {
        let (linear, start) = (&self.region.program.linear, self.within_ranges(start));
        let mut outer = self.region.program.clone();
        if linear.variables.iter().any(|own| own.lower > own.upper) {
            return Ok((None, QuadraticSet::new(outer, self.region.variables.clone())?));
        }
        let at_start = (self.constraints)(&start);
        if let Some((_, gradient)) = at_start.iter().find(|own| own.1.len() != start.len()) {
            return Err(Error::WrongLength { expected: start.len(), found: gradient.len() });
        }
        let rows = linear.rows.iter().map(|row| (row.lower, row.upper));
        let rows = at_start.iter().map(|_| (f64::NEG_INFINITY, 0.0)).chain(rows).collect();
        let program = SmoothProgram::new(linear.variables.iter().map(|own| (own.lower, own.upper)).collect(), rows);
        let dense = |terms: &[(usize, f64)]| {
            let mut gradient = vec![0.0; start.len()];
            terms.iter().for_each(|&(j, a)| gradient[j] = a);
            gradient
        };
        let end = program.maximise(&start, |point| {
            let (value, mut gradient) = objective(&point[..self.region.variables.len()]);
            gradient.resize(point.len(), 0.0);
            let rows = linear.rows.iter().map(|row| (row.activity(point), dense(&row.terms)));
            [(value, gradient)].into_iter().chain((self.constraints)(&self.within_ranges(point))).chain(rows).collect()
        })?;

        let end = self.within_ranges(&end);
        for (value, gradient) in (self.constraints)(&end) {
            let limit = gradient.iter().zip(&end).map(|(a, x)| a * x).sum::<f64>() - value;
            outer.linear.add_row(gradient.into_iter().enumerate(), f64::NEG_INFINITY..=limit);
        }
        let slack = FEASIBLE * largest(&end).max(1.0);
        let is_inside =
            outer.linear.rows.iter().all(|row| (row.lower - slack..=row.upper + slack).contains(&row.activity(&end)));
        let point = is_inside.then(|| end[..self.region.variables.len()].to_vec());
        Ok((point, QuadraticSet::new(outer, self.region.variables.clone())?))
    }

    fn nearest(&self, point: &[f64]) -> Result<(Option<Vec<f64>>, QuadraticSet), Error> {
        self.region.check_length(point)?;
        self.optimise(point, |x| {
            (-0.5 * distance(x, point).powi(2), point.iter().zip(x).map(|(to, x)| to - x).collect())
        })
    }
}

impl std::fmt::Debug for SmoothSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SmoothSet").field("region", &self.region).finish_non_exhaustive()
    }
}

impl ConvexSet for SmoothSet {
    fn variables(&self) -> &[usize] {
        &self.region.variables
    }

    fn project(&self, point: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        match self.nearest(point)? {
            (Some(nearest), _) => Ok(Some(nearest)),
            (None, outer) if outer.project(point)?.is_none() => Ok(None),
            _ => Err(solvers::Error::Failed { solver: "Ipopt", action: "project a point".into() }.into()),
        }
    }

    fn support(&self, direction: &[f64]) -> Result<f64, Error> {
        self.region.check_length(direction)?;
        let height = |x: &[f64]| (x.iter().zip(direction).map(|(x, a)| x * a).sum(), direction.to_vec());
        // An unbounded direction makes Ipopt give up, and ∞ is always a valid answer.
        self.optimise(&[], height).map_or(Ok(f64::INFINITY), |(_, outer)| outer.support(direction))
    }

    fn confine(&mut self, ranges: &[(f64, f64)]) {
        self.region.confine(ranges);
    }

    fn separate(&self, point: &[f64], tolerance: f64) -> Result<Verdict, Error> {
        let (nearest, outer) = self.nearest(point)?;
        // A barrier keeps Ipopt's point off the boundary by about the root of its accuracy. The
        // tangents there are wrong by the square of that.
        let is_near = nearest.is_some_and(|nearest| distance(point, &nearest) <= tolerance.sqrt().max(tolerance));
        Ok(match outer.separate(point, tolerance)? {
            Verdict::Inside if !is_near => Verdict::Unknown,
            verdict => verdict,
        })
    }
}
