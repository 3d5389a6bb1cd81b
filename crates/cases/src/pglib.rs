//! The JSON files of pglib-uc, the field's benchmark of unit commitment.

use crate::error::Error;
use crate::fleet::{self, RAMPS, TIMES};
use models::ModelError;
use models::hydro_thermal::{CostPoint, HydroThermal, Renewable, Startup, Tree, Unit};
use serde_json::{Map, Value};
use std::path::Path;

pub(crate) struct File<'a> {
    path: &'a Path,
    content: Value,
}

impl<'a> File<'a> {
    pub fn parse(path: &'a Path, text: &str) -> Result<Self, Error> {
        let content = serde_json::from_str(text).map_err(|cause| Error::in_file(path, format!("not JSON: {cause}")))?;
        Ok(Self { path, content })
    }

    /// The file as it is: one path with its own demand and reserve.
    pub fn case(&self) -> Result<HydroThermal, Error> {
        let fault = |cause: String| Error::in_file(self.path, cause);
        let demand = numbers(&self.content, "demand").map_err(fault)?;
        let periods =
            self.content.get("time_periods").map_or(Ok(demand.len()), |_| count(&self.content, "time_periods"));
        let periods = periods.map_err(fault)?;
        let reserve =
            self.content.get("reserves").map_or(Ok(vec![0.0; demand.len()]), |_| numbers(&self.content, "reserves"));
        let reserve = reserve.map_err(fault)?;
        for (key, found) in [("demand", demand.len()), ("reserves", reserve.len())] {
            if found != periods || found == 0 {
                return Err(fault(format!(
                    "`{key}` has {found} entries, but there are {} `time_periods`",
                    periods.max(1)
                )));
            }
        }
        let tree = Tree::from_branching(&vec![1; periods - 1]).map_err(|cause| fault(cause.to_string()))?;
        let mut case = HydroThermal::new(self.units(true)?, Vec::new(), tree, demand, reserve);
        case.renewables = self.renewables(&case.tree)?;
        case.check().map_err(|error| self.locate(error, &case))?;
        Ok(case)
    }

    /// Names a fault of the model as this file would.
    pub fn locate(&self, error: ModelError, case: &HydroThermal) -> Error {
        let ModelError::Invalid { key, cause } = &error else { return error.into() };
        let item = |kind: &str| {
            let (index, field) = key.strip_prefix(kind)?.strip_prefix('[')?.split_once("].")?;
            Some((index.parse::<usize>().ok()?, field))
        };
        let place = match (item("unit"), item("renewable")) {
            (Some((index, field)), _) => format!("unit {:?}: `{field}`", case.units[index].name),
            (_, Some((index, field))) => format!("renewable {:?}: `{field}`", case.renewables[index].name),
            _ => format!(
                "`{}`",
                key.replace("tree.reserve", "reserves").replace("tree.", "").replace("unit", "thermal_generators")
            ),
        };
        let named = item("unit").map(|(index, _)| format!("of unit {:?} ", case.units[index].name)).unwrap_or_default();
        Error::in_file(self.path, format!("{place} {}", cause.strip_prefix(&named).unwrap_or(cause)))
    }

    pub fn has_ramps(&self) -> bool {
        self.generators("thermal")
            .into_iter()
            .flatten()
            .any(|(_, fields)| RAMPS.iter().any(|key| fields.get(key).is_some()))
    }

    pub fn has_renewables(&self) -> bool {
        self.generators("renewable").is_some_and(|all| !all.is_empty())
    }

    pub fn units(&self, with_ramps: bool) -> Result<Vec<Unit>, Error> {
        let all = self
            .generators("thermal")
            .ok_or_else(|| Error::in_file(self.path, "there is no object `thermal_generators`"))?;
        let located = |(key, fields): (&String, &Value)| {
            unit(key, fields, with_ramps).map_err(|cause| Error::in_file(self.path, format!("unit {key:?}: {cause}")))
        };
        all.iter().map(located).collect()
    }

    /// Their series are by period, and the same in every scenario.
    pub fn renewables(&self, tree: &Tree) -> Result<Vec<Renewable>, Error> {
        if self.generators("renewable").is_none() && !self.content["renewable_generators"].is_null() {
            return Err(Error::in_file(self.path, "`renewable_generators` must be an object"));
        }
        let renewable = |(name, fields): (&String, &Value)| {
            let by_node = |key: &str| match numbers(fields, key)? {
                series if series.len() < tree.stage_count() => {
                    Err(format!("`{key}` has {} entries, but there are {} periods", series.len(), tree.stage_count()))
                }
                series => Ok((0..tree.node_count()).map(|node| series[tree.stage(node)]).collect()),
            };
            let read = || {
                Ok(Renewable::new(
                    fields["name"].as_str().unwrap_or(name),
                    by_node("power_output_minimum")?,
                    by_node("power_output_maximum")?,
                ))
            };
            read().map_err(|cause: String| Error::in_file(self.path, format!("renewable {name:?}: {cause}")))
        };
        self.generators("renewable").into_iter().flatten().map(renewable).collect()
    }

    fn generators(&self, kind: &str) -> Option<&Map<String, Value>> {
        self.content[format!("{kind}_generators")].as_object()
    }
}

fn unit(key: &str, fields: &Value, with_ramps: bool) -> Result<Unit, String> {
    let point = |fields: &Value| Ok(CostPoint { mw: number(fields, "mw")?, cost: number(fields, "cost")? });
    let start = |fields: &Value| Ok(Startup { lag: count(fields, "lag")?, cost: number(fields, "cost")? });
    let mut unit = Unit::new(fields["name"].as_str().unwrap_or(key), each(fields, "piecewise_production", point)?);
    unit.must_run = flag(fields, "must_run")?;
    unit.unit_on_t0 = flag(fields, "unit_on_t0")?;
    unit.startup = each(fields, "startup", start)?;
    for (time, key) in fleet::times(&mut unit).into_iter().zip(TIMES) {
        *time = count(fields, key)?;
    }
    let optional = |key: &str| fields.get(key).map(|_| number(fields, key)).transpose();
    for (limit, key) in fleet::ramps(&mut unit).into_iter().filter(|_| with_ramps) {
        *limit = optional(key)?;
    }
    for (key, end) in fleet::ends(&unit) {
        optional(key)?
            .map_or(Ok(()), |stated| fleet::check_end(stated, end).map_err(|cause| format!("`{key}` {cause}")))?;
    }
    Ok(unit)
}

fn numbers(fields: &Value, key: &str) -> Result<Vec<f64>, String> {
    each(fields, key, |value| value.as_f64().ok_or_else(|| format!("{value} is not a number")))
}

fn field<'a>(fields: &'a Value, key: &str) -> Result<&'a Value, String> {
    fields.get(key).ok_or_else(|| format!("`{key}` is missing"))
}

fn number(fields: &Value, key: &str) -> Result<f64, String> {
    let value = field(fields, key)?;
    value.as_f64().ok_or_else(|| format!("`{key}` must be a number, but is {value}"))
}

fn count(fields: &Value, key: &str) -> Result<usize, String> {
    match number(fields, key)? {
        number if number >= 0.0 && number.fract() == 0.0 => Ok(number as usize),
        number => Err(format!("`{key}` must be a whole number that is not negative, but is {number}")),
    }
}

fn flag(fields: &Value, key: &str) -> Result<bool, String> {
    let value = field(fields, key)?;
    match (value.as_bool(), value.as_f64()) {
        (Some(flag), _) => Ok(flag),
        (_, Some(number @ (0.0 | 1.0))) => Ok(number == 1.0),
        _ => Err(format!("`{key}` must be 0 or 1")),
    }
}

fn each<T>(fields: &Value, key: &str, item: impl Fn(&Value) -> Result<T, String>) -> Result<Vec<T>, String> {
    let items = field(fields, key)?.as_array().ok_or_else(|| format!("`{key}` must be an array"))?;
    let located = |(index, fields)| item(fields).map_err(|cause| format!("in `{key}[{index}]`, {cause}"));
    items.iter().enumerate().map(located).collect()
}
