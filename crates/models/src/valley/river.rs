//! Which plant's water flows into which. Lodi et al. (2016) have no such links.
//!
//! All that leaves a plant with a `downstream` arrives there in the same period: what goes through its turbines, what it
//! lets past them on purpose, and what runs over. Within this module's parent, the *release* of such a plant is the sum of
//! the first two, and its turbines take as much of that as is of use.

use super::case::Plant;
use crate::ModelError;
use crate::error::invalid;

#[derive(Debug, Clone)]
pub(super) struct River {
    pub downstream: Vec<Option<usize>>,
    /// The plants that flow straight into each one.
    pub upstream: Vec<Vec<usize>>,
    /// All plants, each before the one that it flows into.
    pub order: Vec<usize>,
}

impl River {
    pub fn new(plants: &[Plant]) -> Result<Self, ModelError> {
        let key = |index: usize| format!("plant[{index}].downstream");
        let index_of = |(index, plant): (usize, &Plant)| {
            let Some(name) = &plant.downstream else { return Ok(None) };
            let found = plants.iter().position(|other| other.name == *name);
            found.map(Some).ok_or_else(|| invalid(key(index), format!("is \"{name}\", but no plant has that name")))
        };
        let downstream: Vec<Option<usize>> = plants.iter().enumerate().map(index_of).collect::<Result<_, _>>()?;
        let mut upstream = vec![Vec::new(); plants.len()];
        downstream.iter().enumerate().for_each(|(from, to)| to.iter().for_each(|&to| upstream[to].push(from)));

        // From the mouths upwards. A plant that this does not reach lies on a loop, or above one.
        let mut order: Vec<usize> = (0..plants.len()).filter(|&plant| downstream[plant].is_none()).collect();
        let mut next = 0;
        while let Some(&plant) = order.get(next) {
            order.extend(&upstream[plant]);
            next += 1;
        }
        if order.len() < plants.len() {
            let unreached = (0..plants.len()).find(|plant| !order.contains(plant));
            let on_loop = std::iter::successors(unreached, |&plant| downstream[plant]).nth(plants.len());
            return Err(invalid(
                key(on_loop.unwrap_or(0)),
                "leads back to this plant, but water cannot flow in a loop",
            ));
        }
        // Plants without links keep their order, and with it the order of all sums.
        order.reverse();
        order.sort_by_key(|&plant| downstream[plant].is_none().then_some(plant));
        Ok(Self { downstream, upstream, order })
    }

    pub fn has_links(&self) -> bool {
        self.downstream.iter().any(Option::is_some)
    }

    /// Whether another plant flows into this one.
    pub fn is_fed(&self, plant: usize) -> bool {
        !self.upstream[plant].is_empty()
    }
}
