//! The variants of the branch-and-cut, after section 4.1 of Lodi et al. (2016).

use serde::{Deserialize, Serialize};

/// How a half-space γx ≤ β of one scenario enters the master (Lodi et al. 2016, section 4.1).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cuts {
    /// γx ≤ β + Mz, with M from the ranges of the master's variables.
    BigM,
    /// Inequalities (13): γx is bounded in every scenario, and M comes from a quantile of that.
    Lifted,
    /// Inequalities (14), which chain several of those and are stronger where z is fractional.
    #[default]
    Star,
}

/// Which scenarios are looked at in a round of cuts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Separation {
    /// Every one that is to hold: the paper's sepAll.
    All,
    /// In each [group](super::Scenario::with_group), one after the other until one is violated: sepGroup.
    ByGroup,
    /// Those that were last violated, and the others only once these hold. Not in the paper.
    #[default]
    Recent,
}

/// The choices within the branch-and-cut. All lead to the same optimum.
///
/// With serde, a key that is left out has its default.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Strategy {
    /// Default [`Cuts::Star`].
    pub cuts: Cuts,
    /// Default [`Separation::Recent`].
    pub separation: Separation,
    /// A point counts as within a set up to this distance, as a share of its largest coordinate, or of the size of the
    /// variables if it is near 0. A ready-made set measures each variable in a unit of its own. Default 1e-6.
    pub tolerance: f64,
}

impl Default for Strategy {
    fn default() -> Self {
        Self { cuts: Cuts::default(), separation: Separation::default(), tolerance: 1e-6 }
    }
}

impl Strategy {
    /// Sets the type of cuts.
    #[must_use]
    pub fn with_cuts(self, cuts: Cuts) -> Self {
        Self { cuts, ..self }
    }

    /// Sets the separation.
    #[must_use]
    pub fn with_separation(self, separation: Separation) -> Self {
        Self { separation, ..self }
    }

    /// Sets the tolerance.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }
}
