//! The search itself. `state` holds what it knows, and each of these files adds one job to that:
//!
//! | module | job |
//! |---|---|
//! | `driver` | the order of the nodes: best bound first, with dives |
//! | `exact` | the cuts at a node, if the separator can judge any point |
//! | `rounds` | the cuts at a node otherwise |
//! | `heuristics` | leaves that are visited out of turn, for their plans |

mod driver;
mod ends;
mod exact;
mod heuristics;
mod rounds;
mod state;
mod subproblem;

pub(crate) use driver::search;
pub(crate) use ends::{Extent, Found, OpenRoot, Start};
