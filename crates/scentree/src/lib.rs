#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod fan;
mod graph;
mod limits;
mod selection;
mod size;
mod storage;
mod tree;

pub use error::Error;
pub use fan::{Fan, Reduction};
pub use limits::MAX_NODES;
pub use size::Size;
pub use storage::{Conditions, ConditionsBuilder, NodeLimits, Site, Storage, StorageBuilder, StoragePlan};
pub use tree::Tree;
