//! A valley of plants whose sales move the price, planned for a quantile of the profit (Lodi et
//! al. 2016).
//!
//! A release is chosen at each node of a scenario tree. The plan maximises the profit that is
//! reached, with all limits kept, with probability 1 − risk.
//!
//! ```text
//! maximise    ψ                                                                  (7a)
//! subject to  P(the scenario holds) ≥ 1 − risk                                   (7b)
//!
//! A scenario holds if, along its path,
//!             ψ ≤ Σ price(energy) × energy                                       (6)
//!             level ≤ level before + inflow − release                            (5b)
//!             0 ≤ release ≤ hours × flow_max,   min ≤ level ≤ max                (5c), (5d)
//!             energy ≤ Σ over the plants of hours × power(level, flow)           (5e), (5g), (8)
//!             energy_min ≤ energy ≤ energy_max                                   (5f)
//! ```
//!
//! The numbers are the equations of Lodi, Malaguti, Nannicini and Thomopulos (2016). [`Valley`]
//! shows how to write a case with a name on each number.
//!
//! ```
//! use models::valley::{Method, Node, Plant, Power, Price, Valley, ValleyModel};
//!
//! let plant = Plant::new("dam", 0.0, 100.0, 20.0, 5.0, Power::new(0.0, 0.0, 1.0, 0.0).with_level(1.0));
//! let node = |parent, probability, inflow, price| {
//!     Node::new(parent, probability, vec![inflow], 0.0, 100.0, Price::Linear { intercept: price, slope: 0.0 })
//! };
//! let nodes = vec![node(None, 1.0, 0.0, 30.0), node(Some(0), 0.1, 0.0, 10.0), node(Some(0), 0.9, 10.0, 50.0)];
//! let model = ValleyModel::new(&Valley::new(0.1, vec![10.0, 10.0], vec![plant], nodes))?;
//!
//! // The dry scenario is given up, and all water is kept for the high price.
//! let plan = model.quantile(Method::Conflicts, &Default::default(), |_| {})?.plan.unwrap();
//! assert!((plan.objective - 30.0 * 50.0).abs() < 0.01);
//! # Ok::<(), models::ModelError>(())
//! ```

// Each group of files builds on those before it.
//
// the data:                  case, validation, river, generation, market, interval, problem, outcome
// the true model:            subtree, evaluation, frugal
// its convex programs:       ranges, scaling, scaled, head, constraints, subproblem
// the value of a set:        local, branching, plant_by_plant, global, working_set
// the default method:        covering, conflicts, search, first_sale
// the paper's method:        union, projection
// after either:              polish, water_value, obstacles
// the public calls:          generator, equivalent, model
mod branching;
mod case;
mod conflicts;
mod constraints;
mod covering;
mod equivalent;
mod evaluation;
mod first_sale;
mod frugal;
mod generation;
mod generator;
mod global;
mod head;
mod interval;
mod local;
mod market;
mod model;
mod obstacles;
mod outcome;
mod plant_by_plant;
mod polish;
mod problem;
mod projection;
mod ranges;
mod river;
mod scaled;
mod scaling;
mod search;
mod subproblem;
mod subtree;
mod union;
mod validation;
mod water_value;
mod working_set;

pub use case::{MAX_RELEASES, Node, Plant, Power, Price, Valley};
pub use cutgen::scenario::{Cuts, Separation, Strategy};
pub use generator::ValleyGenerator;
pub use model::{Method, ValleyModel};
pub use outcome::{Breach, Obstacle, ValleyOutcome, ValleyPlan, ValleyProgress, Work};
