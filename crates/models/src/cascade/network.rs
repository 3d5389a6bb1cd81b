//! Resolves the names of a cascade and checks that water runs downhill.

use super::Cascade;
use crate::check;
use crate::error::{ModelError, invalid};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// Where one turbine's water comes from and goes to, by the index of the reservoir.
#[derive(Debug, Clone, Copy)]
pub(super) struct Route {
    pub from: usize,
    pub to: Option<usize>,
    pub delay: usize,
}

pub(super) fn routes(case: &Cascade) -> Result<Vec<Route>, ModelError> {
    let names: Vec<&str> = case.reservoirs.iter().map(|reservoir| reservoir.name.as_str()).collect();
    check::unique("reservoir", names.iter().copied())?;
    check::unique("turbine", case.turbines.iter().map(|turbine| turbine.name.as_str()))?;
    let find = |key: String, name: &str| {
        let unknown = || invalid(key, format!("names the unknown reservoir {name:?}; the reservoirs are {names:?}"));
        names.iter().position(|known| *known == name).ok_or_else(unknown)
    };

    let mut river = DiGraph::<(), ()>::new();
    let nodes: Vec<NodeIndex> = names.iter().map(|_| river.add_node(())).collect();
    let mut downstream = Vec::new();
    for (index, reservoir) in case.reservoirs.iter().enumerate() {
        let target = reservoir
            .downstream
            .as_ref()
            .map(|name| find(format!("reservoir[{index}].downstream"), name))
            .transpose()?;
        match target {
            Some(target) => _ = river.add_edge(nodes[index], nodes[target], ()),
            None if reservoir.delay > 0 => {
                return Err(invalid(format!("reservoir[{index}].delay"), "has no meaning without `downstream`"));
            }
            None => {}
        }
        downstream.push(target);
    }
    if let Some(cycle) =
        kosaraju_scc(&river).into_iter().find(|part| part.len() > 1 || river.contains_edge(part[0], part[0]))
    {
        let first = cycle[0].index();
        let path: Vec<&str> = std::iter::successors(Some(first), |&at| downstream[at])
            .take(cycle.len() + 1)
            .map(|at| names[at])
            .collect();
        return Err(invalid(
            format!("reservoir[{first}].downstream"),
            format!("closes a cycle: {}", path.join(" -> ")),
        ));
    }

    let route = |(index, turbine): (usize, &super::Turbine)| {
        let from = find(format!("turbine[{index}].reservoir"), &turbine.reservoir)?;
        Ok(Route { from, to: downstream[from], delay: case.reservoirs[from].delay })
    };
    case.turbines.iter().enumerate().map(route).collect()
}
