//! Thermal units and renewables from tables, which have the keys of pglib-uc.

use crate::document::Entry;
use crate::error::Error;
use crate::trees::by_node;
use models::hydro_thermal::{CostPoint, Renewable, Startup, Tree, Unit};

/// A stated least or greatest output may miss the end of the fuel curve by this share, as rounding.
const ROUNDING: f64 = 1e-6;

pub(crate) const RAMPS: [&str; 4] = ["ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"];
pub(crate) const TIMES: [&str; 4] = ["time_up_minimum", "time_down_minimum", "time_up_t0", "time_down_t0"];
const OTHERS: [&str; 8] = [
    "name",
    "must_run",
    "piecewise_production",
    "startup",
    "unit_on_t0",
    "power_output_minimum",
    "power_output_maximum",
    "power_output_t0",
];

pub(crate) fn unit(entry: &Entry<'_>, with_ramps: bool) -> Result<Unit, Error> {
    let table = entry.table(&[&OTHERS[..], &TIMES, &RAMPS].concat())?;
    let point = |entry: &Entry<'_>| {
        let table = entry.table(&["mw", "cost"])?;
        Ok(CostPoint { mw: table.get("mw")?.number()?, cost: table.get("cost")?.number()? })
    };
    let start = |entry: &Entry<'_>| {
        let table = entry.table(&["lag", "cost"])?;
        Ok(Startup { lag: table.get("lag")?.count()?, cost: table.get("cost")?.number()? })
    };
    let mut unit = Unit::new(table.get("name")?.text()?, table.get("piecewise_production")?.each(point)?);
    let flag = |key| table.optional(key).map_or(Ok(false), |entry| entry.flag());
    (unit.must_run, unit.unit_on_t0) = (flag("must_run")?, flag("unit_on_t0")?);
    unit.startup = table.optional("startup").map_or(Ok(Vec::new()), |entry| entry.each(start))?;
    // A unit whose past is not given has been as it is for long.
    for ((time, key), default) in
        times(&mut unit).into_iter().zip(TIMES).zip([1, 1, u32::MAX as usize, u32::MAX as usize])
    {
        *time = table.optional(key).map_or(Ok(default), |entry| entry.count())?;
    }
    for (limit, key) in ramps(&mut unit).into_iter().filter(|_| with_ramps) {
        *limit = table.maybe(key, Entry::number)?;
    }
    for (key, end) in ends(&unit) {
        table.maybe(key, |entry| check_end(entry.number()?, end).map_err(|cause| entry.fault(&cause)))?;
    }
    Ok(unit)
}

pub(crate) fn renewable(entry: &Entry<'_>, tree: &Tree) -> Result<Renewable, Error> {
    let table = entry.table(&["name", "power_output_minimum", "power_output_maximum"])?;
    let most = by_node(&table.get("power_output_maximum")?, tree)?;
    let least = table.maybe("power_output_minimum", |entry| by_node(entry, tree))?;
    Ok(Renewable::new(table.get("name")?.text()?, least.unwrap_or_else(|| vec![0.0; most.len()]), most))
}

/// The keys that repeat an end of the fuel curve, and that end.
pub(crate) fn ends(unit: &Unit) -> impl Iterator<Item = (&'static str, f64)> {
    let curve = &unit.piecewise_production;
    let ends = [("power_output_minimum", curve.first()), ("power_output_maximum", curve.last())];
    ends.into_iter().filter_map(|(key, point)| Some((key, point?.mw)))
}

pub(crate) fn check_end(stated: f64, end: f64) -> Result<(), String> {
    match (stated - end).abs() <= ROUNDING * end.abs() {
        true => Ok(()),
        false => Err(format!("is {stated}, but `piecewise_production` has its end at {end}")),
    }
}

/// The fields that count only with ramps, and their keys.
pub(crate) fn ramps(unit: &mut Unit) -> [(&mut Option<f64>, &'static str); 5] {
    [
        (&mut unit.ramp_up_limit, RAMPS[0]),
        (&mut unit.ramp_down_limit, RAMPS[1]),
        (&mut unit.ramp_startup_limit, RAMPS[2]),
        (&mut unit.ramp_shutdown_limit, RAMPS[3]),
        (&mut unit.power_output_t0, "power_output_t0"),
    ]
}

/// In the order of `TIMES`.
pub(crate) fn times(unit: &mut Unit) -> [&mut usize; 4] {
    [&mut unit.time_up_minimum, &mut unit.time_down_minimum, &mut unit.time_up_t0, &mut unit.time_down_t0]
}
