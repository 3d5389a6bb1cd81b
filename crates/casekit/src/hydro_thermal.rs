//! Hydro-thermal case files and their plans.

use crate::arguments::progress_line;
use crate::document::Document;
use crate::fleet::Fleet;
use crate::output::{PlanHead, decimals, note, print, print_json, row, significant, table};
use crate::pumped_storage::{STORAGE_KEYS, storage, tree};
use crate::{Arguments, Failure};
use clap::ValueEnum;
use models::Status;
use models::hydro_thermal::{Commitment, CommitmentOutcome, CommitmentProgress, HydroThermal, Method, Plant};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;

/// The arguments that only this example has.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ThermalOptions {
    /// How the plan is found
    #[arg(long, value_enum, default_value_t = MethodName::Lagrangian)]
    method: MethodName,
    /// Solve a seeded, invented case with this many scenarios
    #[arg(long, value_name = "SCENARIOS", conflicts_with = "case")]
    generate: Option<usize>,
    /// The hours of that case
    #[arg(long, default_value_t = 168, requires = "generate")]
    stages: usize,
    /// The thermal units of that case
    #[arg(long, default_value_t = 100, requires = "generate")]
    units: usize,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodName {
    /// Lagrangian relaxation and local search
    Lagrangian,
    /// One mixed-integer program for HiGHS
    Extensive,
}

impl ThermalOptions {
    /// The method asked for.
    pub fn method(&self) -> Method {
        match self.method {
            MethodName::Lagrangian => Method::Lagrangian,
            MethodName::Extensive => Method::Extensive,
        }
    }
}

/// An observer that writes a line to stderr every few seconds of a long solve.
pub fn progress() -> impl FnMut(CommitmentProgress) {
    let mut line = progress_line();
    move |progress| line(progress.best, progress.bound, String::new())
}

/// Reads and checks the case that the arguments name or ask to generate, or else the `bundled` text.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn load(arguments: &Arguments<ThermalOptions>, bundled: &str) -> Result<HydroThermal, Failure> {
    let ThermalOptions { generate, stages, units, .. } = arguments.options;
    match generate {
        Some(scenarios) => Ok(HydroThermal::generate(units, stages, scenarios, arguments.seed)?),
        None => arguments.read_case(bundled, read),
    }
}

fn read(document: &Document<'_>) -> Result<HydroThermal, Failure> {
    let root = document.root().table(&["fleet", "unit", "storage", "tree"])?;
    let fleet = match (root.optional("fleet"), root.optional("unit")) {
        (Some(file), None) => Fleet::from_pglib(&file.path()?)?,
        (Some(file), Some(_)) => return Err(file.fault("and `[[unit]]` tables exclude each other")),
        (None, _) => Fleet::from_tables(&root.get("unit")?)?,
    };
    let plant = |entry: &crate::document::Entry<'_>| {
        let table = entry.table(&[&["name"], &STORAGE_KEYS[..]].concat())?;
        Ok(Plant::new(table.get("name")?.text()?, storage(&table)?))
    };
    let plants = root.optional("storage").map_or(Ok(Vec::new()), |entry| entry.each(plant))?;
    let nodes = root.get("tree")?.table(&["parent", "probability", "demand", "reserve"])?;
    let tree = tree(document, &nodes, "demand")?;
    let count = tree.node_count();
    let reserve = nodes.optional("reserve").map_or(Ok(vec![0.0; count]), |entry| entry.series_by(count, "nodes"))?;
    let warning = fleet.warning();
    let case = HydroThermal::new(fleet.units, plants, tree, nodes.get("demand")?.series_by(count, "nodes")?, reserve);
    case.check().map_err(|error| document.locate(error))?;
    warning.inspect(|warning| note(&format!("warning: {warning}")));
    Ok(case)
}

/// Series by name, in the order of the case.
struct Named<'a, T>(&'a [&'a str], &'a [Vec<T>]);

impl<T: Serialize> Serialize for Named<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

#[derive(Serialize)]
struct PlanJson<'a> {
    #[serde(flatten)]
    head: PlanHead,
    on: Option<Named<'a, u8>>,
    output: Option<Named<'a, f64>>,
    generate: Option<Named<'a, f64>>,
    pump: Option<Named<'a, f64>>,
    price: Option<&'a [f64]>,
}

/// Prints the plan.
///
/// # Errors
/// After printing, if there is none.
pub fn show(
    arguments: &Arguments<ThermalOptions>,
    case: &HydroThermal,
    outcome: &CommitmentOutcome,
) -> Result<(), Failure> {
    let plan = outcome.plan.as_ref();
    let failure = plan.is_none().then(|| match (&outcome.obstacle, outcome.status) {
        (Some(obstacle), _) => Failure::Infeasible(obstacle.to_string()),
        (None, Status::Infeasible) => Failure::Infeasible(
            "no commitment meets demand and reserve within the units' least outputs and minimum times".into(),
        ),
        (None, _) => Failure::out_of_time(),
    });
    if arguments.json {
        let units: Vec<&str> = case.units.iter().map(|unit| unit.name.as_str()).collect();
        let plants: Vec<&str> = case.plants.iter().map(|plant| plant.name.as_str()).collect();
        let on: Option<Vec<Vec<u8>>> =
            plan.map(|plan| plan.on.iter().map(|own| own.iter().map(|&on| u8::from(on)).collect()).collect());
        let commitment = PlanJson {
            head: PlanHead {
                status: outcome.status,
                objective: plan.map(|plan| plan.objective),
                bound: outcome.bound,
                seconds: outcome.seconds,
            },
            on: on.as_ref().map(|on| Named(&units, on)),
            output: plan.map(|plan| Named(&units, &plan.output)),
            generate: plan.map(|plan| Named(&plants, &plan.generate)),
            pump: plan.map(|plan| Named(&plants, &plan.pump)),
            price: plan.map(|plan| &plan.price[..]),
        };
        print_json(BTreeMap::from([("commitment", commitment)]), failure.as_ref())?;
    } else {
        print(&(summary(case, outcome) + &plan.map(|plan| likeliest_scenario(case, plan)).unwrap_or_default()))?;
    }
    failure.map_or(Ok(()), Err)
}

fn summary(case: &HydroThermal, outcome: &CommitmentOutcome) -> String {
    let cost = outcome.plan.as_ref().map(|plan| plan.objective);
    let [shown_cost, bound] = [cost, outcome.bound].map(|value| significant(value, 7));
    let gap = cost
        .zip(outcome.bound)
        .filter(|pair| pair.0 != 0.0)
        .map_or("-".into(), |(cost, bound)| format!("{:.3} %", 100.0 * (cost - bound) / cost.abs()));
    let [units, scenarios, nodes] =
        [case.units.len(), case.tree.leaves().count(), case.tree.node_count()].map(|count| count.to_string());
    let cells = row([
        &outcome.status.to_string(),
        &shown_cost,
        &bound,
        &gap,
        &units,
        &scenarios,
        &nodes,
        &format!("{:.2}", outcome.seconds),
    ]);
    table(1, &[row(["status", "cost", "bound", "gap", "units", "scenarios", "nodes", "seconds"]), cells])
}

fn likeliest_scenario(case: &HydroThermal, plan: &Commitment) -> String {
    let probabilities = case.tree.probabilities();
    let leaf = case.tree.leaves().min_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a])).unwrap_or(0);
    let (energy, money) = (decimals(case.demand.iter().copied(), 5), decimals(plan.price.iter().copied(), 4));
    let mut rows = vec![row(["node", "demand", "thermal", "generate", "pump", "running", "price"])];
    for node in case.tree.path(leaf) {
        let [thermal, generate, pump] = [&plan.output, &plan.generate, &plan.pump]
            .map(|all| format!("{:.energy$}", all.iter().fold(0.0, |sum, own| sum + own[node])));
        let (demand, running) =
            (format!("{:.energy$}", case.demand[node]), plan.on.iter().filter(|on| on[node]).count().to_string());
        rows.push(vec![
            node.to_string(),
            demand,
            thermal,
            generate,
            pump,
            running,
            format!("{:.money$}", plan.price[node]),
        ]);
    }
    format!("\nThe likeliest scenario; --json has every unit and node.\n\n{}", table(0, &rows))
}
