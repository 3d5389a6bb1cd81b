//! What the search asks of a scenario's set, and the ready-made sets.

mod convex_set;
mod half_space;
mod norms;
mod polyhedron;
mod quadratic;
mod region;
mod scaled;
#[cfg(feature = "ipopt")]
mod smooth;

pub use convex_set::ConvexSet;
pub use half_space::{HalfSpace, Verdict};
pub(super) use norms::largest;
pub use polyhedron::Polyhedron;
pub use quadratic::QuadraticSet;
pub(super) use region::Region;
pub(super) use scaled::{GivenSet, ScaledSet, UnitsByShape};
#[cfg(feature = "ipopt")]
pub use smooth::SmoothSet;
