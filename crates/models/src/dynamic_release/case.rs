use crate::error::invalid;
use crate::{ModelError, Process, check};
use serde::{Deserialize, Serialize};

/// One reservoir over as many stages as its inflow has periods.
///
/// A release is chosen before its stage's inflow and earns release × (slope × level + offset). After
/// the first stage the level is the midpoint of its cell. A path that leaves the limits has failed,
/// and releases nothing more. The expected total release must equal the expected total inflow.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DynamicRelease {
    /// The probability p with which the level must stay within its limits throughout.
    pub probability: f64,
    /// The reservoir.
    pub reservoir: Reservoir,
    /// The greatest release in a stage.
    pub release_max: f64,
    /// The inflow: independent, or a Markov chain such as AR(1).
    pub inflow: Process,
    /// The number of equal cells between the limits. Default 160.
    pub cells: usize,
    /// What a unit of level adds to the worth of a release. Default 0.
    pub slope: f64,
    /// The worth of a release at level 0. Default 1.
    pub offset: f64,
}

/// The reservoir of a [`DynamicRelease`] case.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reservoir {
    /// The least level.
    pub min: f64,
    /// The greatest level.
    pub max: f64,
    /// The level before the first stage.
    pub initial: f64,
}

impl Reservoir {
    /// Takes the limits and the first level.
    pub fn new(min: f64, max: f64, initial: f64) -> Self {
        Self { min, max, initial }
    }
}

impl DynamicRelease {
    /// A case with the default cells and head.
    pub fn new(probability: f64, reservoir: Reservoir, release_max: f64, inflow: Process) -> Self {
        Self { probability, reservoir, release_max, inflow, cells: 160, slope: 0.0, offset: 1.0 }
    }

    /// Sets the worth of a release.
    #[must_use]
    pub fn with_head(self, slope: f64, offset: f64) -> Self {
        Self { slope, offset, ..self }
    }

    /// Sets the number of cells.
    #[must_use]
    pub fn with_cells(self, cells: usize) -> Self {
        Self { cells, ..self }
    }

    pub(super) fn stages(&self) -> usize {
        self.inflow.mean.len()
    }

    pub(super) fn worth(&self, level: f64) -> f64 {
        self.slope * level + self.offset
    }

    pub(super) fn total_inflow(&self) -> f64 {
        self.inflow.mean.iter().sum()
    }

    /// Checks the case and gives the covariance of the inflow.
    pub(super) fn covariance(&self) -> Result<Vec<Vec<f64>>, ModelError> {
        let Reservoir { min, max, initial } = self.reservoir;
        for (key, count, most) in
            [("stages", self.stages(), mvn_prob::MAX_DIMENSION), ("cells", self.cells, usize::MAX)]
        {
            if !(1..=most).contains(&count) {
                return Err(invalid(
                    key,
                    if count == 0 { "must be at least 1".into() } else { format!("must be at most {most}") },
                ));
            }
        }
        check::probability("probability", self.probability)?;
        check::positive("release_max", self.release_max)?;
        for (key, value) in [
            ("reservoir.min", min),
            ("reservoir.max", max),
            ("reservoir.initial", initial),
            ("head.slope", self.slope),
            ("head.offset", self.offset),
        ] {
            check::finite(key, value)?;
        }
        if min >= max {
            return Err(invalid("reservoir.min", format!("must be below `max` ({max}), but is {min}")));
        }
        check::series("inflow.std", &self.inflow.std, self.stages(), check::positive)?;
        self.inflow.covariance("inflow", self.stages())
    }
}
