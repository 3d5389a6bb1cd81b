//! Estimates 1 − P by charging each failure to its most violated face.
//!
//! For a draw y of all faces, let u = y − h be their violations and r their correlations. Move yᵢ while all that is
//! independent of it stays fixed: then uⱼ moves rᵢⱼ times as fast. Face i is violated, and more than any other, exactly
//! when yᵢ exceeds
//!
//! ```text
//! tᵢ = hᵢ + max(0, uᵢ − mᵢ),    mᵢ = minⱼ (uᵢ − uⱼ)/(1 − rᵢⱼ)  over j ≠ i.
//! ```
//!
//! The *margin* mᵢ is how far yᵢ may fall before another face is worse. The threshold tᵢ does not depend on yᵢ, which
//! can therefore be integrated exactly (conditional Monte Carlo):
//!
//! ```text
//! 1 − P = Σᵢ E[1 − Φ(tᵢ)].
//! ```
//!
//! The event tᵢ = hᵢ says that all other faces hold when yᵢ = hᵢ. So Theorem 1, equations (2) and (3), of van Ackooij
//! et al. (2010) gives the gradient by counting, and the same theorem applied twice gives the mixed derivatives:
//!
//! ```text
//! ∂P/∂hᵢ = φ(hᵢ) P(tᵢ = hᵢ),    ∂²P/∂hᵢ∂hⱼ = φ(hᵢ, hⱼ; rᵢⱼ) P(all other faces hold | yᵢ = hᵢ, yⱼ = hⱼ).
//! ```
//!
//! The paper computes a separate integral for each face. Here one draw serves the value and all derivatives, and no
//! inverse of the covariance is needed.
//!
//! The excess of the worst violation over a level c has two unbiased estimates, a plain and a conditional one. With
//! τᵢ = hᵢ + max(c, uᵢ − mᵢ), their difference
//!
//! ```text
//! max(0, maxᵢ uᵢ − c) − Σᵢ (φ(τᵢ) − (hᵢ + c) (1 − Φ(τᵢ)))
//! ```
//!
//! has the mean 0, and rises and falls with the sum of the tails. It serves as a control variate, and for c below 0 it
//! needs no further special function.

mod integrand;
mod kernel;
mod terms;

pub(crate) use integrand::complement_integrand;
