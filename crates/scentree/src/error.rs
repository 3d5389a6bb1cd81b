//! Why input is refused.

use crate::limits::MAX_NODES;

/// Why a tree, a fan or a storage problem was refused. Indices count from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("a tree must have between 1 and {MAX_NODES} nodes")]
    BadSize,
    #[error("{what} has {found} entries, but {expected} are needed")]
    WrongLength { what: &'static str, expected: usize, found: usize },
    #[error("node {node} has the parent {parent}, but parents must come before their children")]
    ParentNotBefore { node: usize, parent: usize },
    #[error("node {node} is a second root")]
    SecondRoot { node: usize },
    #[error("node {node} has several parents or lies on a cycle")]
    NotATree { node: usize },
    #[error("node {node} has the probability {value}, which is not between 0 and 1")]
    BadProbability { node: usize, value: f64 },
    #[error("node 0 is the root and must have the probability 1, but has {value}")]
    BadRootProbability { value: f64 },
    #[error("the probabilities of the children of node {node} sum to {sum}, not to 1")]
    BadProbabilitySum { node: usize, sum: f64 },
    #[error("node {node} has a {what} that is NaN, infinite or above 1e30 in size")]
    BadValue { what: &'static str, node: usize },
    #[error("scenario {scenario} {cause}")]
    BadScenario { scenario: usize, cause: &'static str },
    #[error("{name} must {rule}, but is {value}")]
    BadParameter { name: &'static str, rule: &'static str, value: f64 },
    #[error("the final level {level} cannot be reached in every scenario; the reachable range is {least} to {most}")]
    Unreachable { level: f64, least: f64, most: f64 },
    #[error("no level after node {node} can be reached and keeps the limits of the store from there on")]
    NoLevel { node: usize },
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::WrongLength { what, expected, found }) }
}

/// Refuses a parameter unless its rule `holds`. The message reads "`name` must `rule`".
pub(crate) fn require(holds: bool, name: &'static str, rule: &'static str, value: f64) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::BadParameter { name, rule, value }) }
}
