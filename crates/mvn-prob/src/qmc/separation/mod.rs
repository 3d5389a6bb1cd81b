//! Separation of variables, with optional exponential tilting, differentiated in reverse mode.
//!
//! With a triangular factor of the correlation, the rectangle becomes limits on one independent standard normal xₖ
//! after another, each shifted by the earlier ones:
//!
//! ```text
//! lowerₖ ≤ xₖ + Σ_{j<k} cₖⱼ xⱼ ≤ upperₖ,    that is    aₖ(x) ≤ xₖ ≤ bₖ(x).
//! ```
//!
//! Each variable is drawn from N(μₖ, 1) restricted to its interval, and a point is weighted by its likelihood ratio:
//!
//! ```text
//! P = E[exp ψ(x; μ)],    ψ(x; μ) = Σₖ ln(Φ(bₖ − μₖ) − Φ(aₖ − μₖ)) + μₖ²/2 − μₖ xₖ.
//! ```
//!
//! With μ = 0 this is Genz (1992), "Numerical computation of multivariate normal probabilities",
//! doi:10.1080/10618600.1992.10477010. The shifts μ are those of Botev (2017), "The normal law under linear
//! restrictions: simulation and estimation via minimax tilting", doi:10.1111/rssb.12162.
//!
//! Beyond these papers, the weights are scaled so that they cannot underflow, and the gradient is the derivative of
//! the weight at fixed uniforms, which costs one backward pass instead of an integral for each face. `guide` adds
//! what a singular covariance needs.

mod accept;
mod draw;
mod guide;
mod integrand;
mod kernel;
mod moments;
mod ordering;
mod propagation;
mod tilting;

pub(crate) use accept::Proposal;
pub(crate) use integrand::separation_integrand;
pub(crate) use moments::{StandardMoments, sampled_moments};
pub(crate) use ordering::Stages;
