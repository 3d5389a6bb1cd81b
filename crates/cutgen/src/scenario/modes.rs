//! A scenario, and the sets of its two modes.

use super::sets::{ConvexSet, GivenSet, ScaledSet};

/// One outcome of chance, and what it asks of the master's variables.
pub struct Scenario {
    pub(super) probability: f64,
    pub(super) normal: GivenSet,
    pub(super) recovery: Option<GivenSet>,
    pub(super) group: Option<usize>,
}

/// A scenario as the search sees it, in the units of the scaled master.
pub(super) struct ScaledScenario<'a> {
    pub probability: f64,
    pub normal: ScaledSet<'a>,
    pub recovery: Option<ScaledSet<'a>>,
    pub group: Option<usize>,
}

/// Which of a scenario's sets the point must be in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// z = 0: the scenario holds, and x ∈ C.
    Normal,
    /// z = 1: it may fail, and x ∈ C̄.
    Recovery,
}

impl Mode {
    /// The mode that a value of the indicator z is nearer to.
    pub fn of(indicator: f64) -> Self {
        if indicator > 0.5 { Self::Recovery } else { Self::Normal }
    }
}

impl Scenario {
    /// A scenario that holds if the master's point is in `set`.
    pub fn new(probability: f64, set: impl ConvexSet + 'static) -> Self {
        Self { probability, normal: GivenSet::new(set), recovery: None, group: None }
    }

    /// Requires the point to be in this set if the scenario fails.
    #[must_use]
    pub fn with_recovery(self, set: impl ConvexSet + 'static) -> Self {
        Self { recovery: Some(GivenSet::new(set)), ..self }
    }

    /// Puts it in a group of scenarios that share variables. By default each is alone.
    #[must_use]
    pub fn with_group(self, group: usize) -> Self {
        Self { group: Some(group), ..self }
    }
}

impl<'a> ScaledScenario<'a> {
    /// `None` if the mode asks nothing of the point.
    pub fn set(&self, mode: Mode) -> Option<&ScaledSet<'a>> {
        match mode {
            Mode::Normal => Some(&self.normal),
            Mode::Recovery => self.recovery.as_ref(),
        }
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scenario")
            .field("probability", &self.probability)
            .field("group", &self.group)
            .finish_non_exhaustive()
    }
}
