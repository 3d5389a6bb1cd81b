//! One branch-and-cut search over warm-started linear programs, for
//!
//! ```text
//! maximise cᵀx   subject to   row lower ≤ Ax ≤ row upper,   lower ≤ x ≤ upper,
//!                             xⱼ whole for some j,   x ∈ C.
//! ```
//!
//! The search knows C only through a [`Separator`], which gives linear inequalities that hold on it.
//! For a Gaussian constraint this is the method of Arnold et al. (2014), section 4.2, and for
//! scenarios Algorithm 1 of Lodi et al. (2016). HiGHS's own branch-and-bound takes no cuts from its
//! caller, so the tree is kept here and HiGHS solves only the relaxations.
//!
//! | module | holds |
//! |---|---|
//! | `separator` | what the search and a separator tell each other |
//! | `relaxation` | the linear program and its cuts |
//! | `rounding` | which integer variables are fractional |
//! | `branching` | which of those to branch on |
//! | `search` | the order of the nodes, and the work at each |

mod branching;
mod range;
mod relaxation;
mod rounding;
mod search;
mod separator;

pub(crate) use search::{Extent, Found, OpenRoot, Start, search};
pub(crate) use separator::{Guide, Incumbent, Node, Separation, Separator};
