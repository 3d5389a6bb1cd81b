//! Linear programs with a joint chance constraint on a vector ξ that is Gaussian, or has Student's law.
//!
//! ```text
//! maximise cᵀx   subject to   x ∈ X,   P(a + Ax ≤ ξ ≤ b + Bx) ≥ p
//! ```
//!
//! This is problem (4) of van Ackooij et al. (2010). X is a polyhedron, and may ask for integers as in
//! Arnold et al. (2014). All files here share these words:
//!
//! | word | letter | meaning |
//! |---|---|---|
//! | face | i | a lower or an upper limit on a coordinate of ξ: one side of the rectangle |
//! | height | hᵢ | the standard deviations by which a face lies outside the mean; affine in x |
//! | risk | r(h) | −ln P, which is convex; the φ of Arnold et al., (4.2), is r + ln p. `law` has Student's |
//! | allowed risk | r̄ | −ln p, called `max_risk` |
//! | slope | gᵢ | −∂r/∂hᵢ, which is not negative |
//! | price | λ | the multiplier of r(h) ≤ r̄ |
//! | plan | | a point whose probability has been verified |
//!
//! A solve goes through the files in this order:
//!
//! | stage | files |
//! |---|---|
//! | the user's program | `program`, `solve`, `sweep` |
//! | its standard form | `face`, `copies`, `units`, `scaled`, `lifted` |
//! | the risk and its derivatives | `law`, `oracle`, `tangent` |
//! | a plan before the search | `first_plan`, `least_risk` |
//! | cuts for the tree | `newton` with `model`, `step` and `tilt`; or `veinott`, perhaps with `level` |
//! | long horizons with integers | `spans`, `patterns`; `stretches`, `mirror` and `decomposition` for a Markov chain, and else `charging` |
//! | results | `report`, `sensitivity` |

mod charging;
mod copies;
mod decomposition;
mod face;
mod first_plan;
mod law;
mod least_risk;
mod level;
mod lifted;
mod mirror;
mod model;
mod newton;
mod oracle;
mod patterns;
mod program;
mod report;
mod scaled;
mod sensitivity;
mod solve;
mod spans;
mod step;
mod stretches;
mod sweep;
mod tangent;
mod tilt;
mod units;
mod veinott;

pub use program::ChanceProgram;
pub use sensitivity::Sensitivity;
pub use sweep::Sweep;
