//! The keys of a valley.

use crate::document::{Document, Entry};
use crate::error::Error;
use models::valley::{MAX_RELEASES, Node, Plant, Power, Price, Valley, ValleyModel};

pub(crate) fn read(document: &Document<'_>, probability: Option<f64>) -> Result<ValleyModel, Error> {
    let root = document.root().table(&["risk", "hours", "plant", "node"])?;
    let plants = root.get("plant")?.each(plant)?;
    let nodes = root.get("node")?;
    if nodes.length().unwrap_or(0).saturating_mul(plants.len()) > MAX_RELEASES {
        return Err(nodes.fault(&format!("has too many entries: nodes × plants may be at most {MAX_RELEASES}")));
    }
    let nodes = nodes.each(|entry| node(entry, plants.len()))?;
    let periods = std::iter::successors(nodes.len().checked_sub(1), |&child| {
        nodes[child].parent.filter(|&parent| parent < child)
    })
    .count();
    let hours = root.get("hours")?;
    let case = Valley::new(
        probability.map(models::review::complement).map_or_else(|| root.get("risk")?.number(), Ok)?,
        if hours.length().is_some() { hours.numbers()? } else { hours.series(periods)? },
        plants,
        nodes,
    );
    ValleyModel::new(&case).map_err(|error| document.locate(error))
}

fn plant(entry: &Entry<'_>) -> Result<Plant, Error> {
    let table = entry.table(&["name", "min", "max", "initial", "final_min", "flow_max", "power", "downstream"])?;
    let terms = table.get("power")?.table(&["eta", "rho", "nu", "sigma", "level"])?;
    let (number, term) = (|key| table.get(key)?.number(), |key| terms.get(key)?.number());
    let mut power = Power::new(term("eta")?, term("rho")?, term("nu")?, term("sigma")?);
    power.level = terms.optional("level").map(|entry| entry.number()).transpose()?;
    let mut plant = Plant::new(
        table.get("name")?.text()?,
        number("min")?,
        number("max")?,
        number("initial")?,
        number("flow_max")?,
        power,
    );
    plant.downstream = table.optional("downstream").map(|entry| entry.text()).transpose()?;
    Ok(plant.with_final_min(number("final_min")?))
}

fn node(entry: &Entry<'_>, plants: usize) -> Result<Node, Error> {
    let table = entry.table(&["parent", "probability", "inflow", "energy_min", "energy_max", "price"])?;
    // The other trees mark their root with −1.
    let parent = table.optional("parent").filter(|entry| entry.number().ok() != Some(-1.0));
    Ok(Node::new(
        parent.map(|entry| entry.count()).transpose()?,
        table.get("probability")?.number()?,
        table.get("inflow")?.series_by(plants, "plants")?,
        table.get("energy_min")?.number()?,
        table.get("energy_max")?.number()?,
        price(&table.get("price")?)?,
    ))
}

fn price(entry: &Entry<'_>) -> Result<Price, Error> {
    let table = entry.table(&["intercept", "slope", "steps"])?;
    let step = |entry: &Entry<'_>| {
        let table = entry.table(&["up_to", "price"])?;
        Ok((table.get("up_to")?.number()?, table.get("price")?.number()?))
    };
    match (table.optional("steps"), table.optional("intercept").or(table.optional("slope"))) {
        (Some(_), Some(_)) => Err(entry.fault("must have either `steps`, or `intercept` and `slope`")),
        (Some(steps), None) => Ok(Price::Steps(steps.each(step)?)),
        (None, _) => {
            Ok(Price::Linear { intercept: table.get("intercept")?.number()?, slope: table.get("slope")?.number()? })
        }
    }
}
