//! The model, (19) to (28) of Nowak (1996), as a linear or mixed-integer program over a [`Part`] of a plan.
//!
//! The units come from [`super::unit_rows`] and the plants from [`PlantRows`]. At each node that the part touches,
//!
//! ```text
//! Σᵢ (uᵢ pᵢ_min + xᵢ) + Σⱼ (sⱼ − wⱼ) + renewable output + unserved demand = demand      (27)
//! Σᵢ (aᵢ − xᵢ) + unserved reserve ≥ reserve                                             (28)
//! ```

use super::part::{Freedom, Part, widened};
use super::unit_rows::UnitRows;
use super::{Commitment, HydroThermal};
use crate::pumped_storage::{PlantRows, StorageVariables};
use cutgen::Countdown;
use solvers::{Affine, Highs, LinearProgram, VariableId};

/// The unit of money as a share of the typical cost of a unit of energy, so that unlikely nodes stay above the solver's
/// tolerance.
const MONEY_UNIT_SHARE: f64 = 1e-2;
/// The tolerance that HiGHS is tuned for. [`Highs`] starts with a finer one, which suits cuts.
const FEASIBILITY_TOLERANCE: f64 = 1e-7;
/// A miss costs this many times the dearest energy, however unlikely its node.
const MISS_PENALTY: f64 = 100.0;

/// A quantity that the program may change or not.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Value {
    Fixed(f64),
    Free(VariableId),
}

/// What is asked of demand and reserve.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Balance {
    /// They are met.
    Strict,
    /// They may be missed, at a high price.
    Penalised,
    /// They are met but at this node, where the miss is all that counts.
    MissedAt(usize),
}

/// The nodes that a program is about.
pub(super) struct Scope {
    pub window: Vec<usize>,
    /// With its parents and children, whose ramps and reserve depend on it.
    near: Vec<usize>,
    /// With all nodes at which a minimum time or the cost of a start does.
    pub nodes: Vec<usize>,
}

/// A program while it is written.
pub(super) struct Builder<'a> {
    pub case: &'a HydroThermal,
    pub linear: LinearProgram,
    pub energy_unit: f64,
    /// What a unit of cost at each node adds to the objective, which is maximised.
    gains: Vec<f64>,
}

pub(super) struct Program {
    pub linear: LinearProgram,
    /// The expected cost that an objective of −1 stands for.
    pub money_unit: f64,
    energy_unit: f64,
    /// The unit, the node, u and x, wherever they are free.
    units: Vec<(usize, usize, Value, Affine)>,
    /// The plant, the node, its variables, and its mode if it has to choose one.
    plants: Vec<(usize, usize, StorageVariables, Option<VariableId>)>,
    /// The shortfalls and the surpluses.
    misses: Vec<[VariableId; 3]>,
}

impl From<Value> for Affine {
    fn from(value: Value) -> Self {
        match value {
            Value::Fixed(constant) => constant.into(),
            Value::Free(variable) => variable.into(),
        }
    }
}

impl std::ops::Mul<Value> for f64 {
    type Output = Affine;

    fn mul(self, value: Value) -> Affine {
        self * Affine::from(value)
    }
}

impl Scope {
    pub fn new(case: &HydroThermal, part: &Part, has_plan: bool) -> Self {
        let window = part.window.clone();
        if !has_plan {
            return Self { near: window.clone(), nodes: window.clone(), window };
        }
        let committed = case.units.iter().zip(&part.freedom).filter(|unit| unit.1.contains(&Freedom::Commitment));
        let memory = committed.map(|(unit, _)| unit.memory()).max().unwrap_or(0);
        let nodes = widened(&case.tree, &window, 1, memory.saturating_add(1));
        Self { near: widened(&case.tree, &window, 1, 1), nodes, window }
    }

    /// The index of a node in `nodes`.
    pub fn place(&self, node: usize) -> Option<usize> {
        self.nodes.binary_search(&node).ok()
    }
}

impl<'a> Builder<'a> {
    pub fn new(case: &'a HydroThermal, gains: Vec<f64>) -> Self {
        Self { case, linear: LinearProgram::default(), energy_unit: case.energy_unit(), gains }
    }

    /// What a cost at a node adds to the objective.
    pub fn gain(&self, node: usize, cost: f64) -> f64 {
        self.gains[node] * cost
    }

    /// Adds the row `amount` ≤ `limit`, unless both are constants or the amount's own range sees to it.
    pub fn at_most(&mut self, amount: Affine, limit: impl Into<Affine>) {
        let excess = amount - limit;
        let most =
            excess.terms.iter().map(|&(variable, coefficient)| self.linear.variables[variable].most(coefficient));
        if !excess.terms.is_empty() && excess.constant + most.sum::<f64>() > 0.0 {
            self.linear.constrain(excess, f64::NEG_INFINITY..=0.0);
        }
    }

    /// An amount that is at most each of these.
    pub fn least_of(&mut self, mut ceilings: Vec<Affine>) -> Affine {
        let constant =
            ceilings.iter().filter(|limit| limit.terms.is_empty()).map(|limit| limit.constant).reduce(f64::min);
        ceilings.retain(|limit| !limit.terms.is_empty());
        match (&ceilings[..], constant) {
            ([], Some(constant)) => constant.into(),
            ([only], None) => only.clone(),
            _ => {
                let least = self.linear.continuous(0.0, 0.0..=constant.unwrap_or(f64::INFINITY).max(0.0));
                ceilings.into_iter().for_each(|ceiling| self.at_most(least.into(), ceiling));
                least.into()
            }
        }
    }

    /// A variable for an energy at a node, in the case's units, that has this price.
    fn energy(&mut self, node: usize, [least, most]: [f64; 2], price: f64) -> VariableId {
        let unit = self.energy_unit;
        self.linear.continuous(self.gain(node, price * unit), least / unit..=most / unit)
    }
}

impl Program {
    /// Without a plan, the window must begin at the root, and the units decide nothing beyond it. `None` if the time
    /// runs out.
    pub fn new(
        case: &HydroThermal,
        plan: Option<&Commitment>,
        part: &Part,
        balance: Balance,
        deadline: Countdown<'_>,
    ) -> Option<Self> {
        let scope = Scope::new(case, part, plan.is_some());
        let (energy_unit, prices) = (case.energy_unit(), case.price_scale());
        // A bound needs the true probabilities. A part of a plan should serve even a node that cannot occur.
        let weights = if plan.is_some() { case.weights() } else { case.tree.probabilities() };
        let heaviest = scope.window.iter().fold(0.0, |most: f64, &node| most.max(weights[node]));
        let money_unit = MONEY_UNIT_SHARE * prices.typical * energy_unit * heaviest;
        let counts = if let Balance::MissedAt(_) = balance { 0.0 } else { 1.0 };
        let gains = weights.iter().map(|weight| -counts * weight / money_unit).collect();
        let mut builder = Builder::new(case, gains);
        let mut program = Self {
            linear: LinearProgram::default(),
            money_unit,
            energy_unit,
            units: Vec::new(),
            plants: Vec::new(),
            misses: Vec::new(),
        };

        // 1. The units.
        let mut supplies: Vec<Affine> = vec![0.0.into(); scope.near.len()];
        let mut reserves = supplies.clone();
        let add = |sum: &mut Affine, more: Affine| *sum = std::mem::replace(sum, 0.0.into()) + more;
        for (index, (unit, freedom)) in case.units.iter().zip(&part.freedom).enumerate() {
            if deadline.expired() {
                return None;
            }
            let rows = UnitRows::new(&mut builder, &scope, index, plan, freedom);
            for (at, &node) in scope.near.iter().enumerate() {
                add(&mut supplies[at], unit.min_load().mw / energy_unit * rows.on(node) + rows.above_least(node));
                add(&mut reserves[at], rows.add_ramps(&mut builder, node));
            }
            let free = scope.window.iter().zip(freedom).filter(|free| *free.1 != Freedom::Nothing);
            program.units.extend(free.map(|(&node, _)| (index, node, rows.on(node), rows.above_least(node))));
        }

        // 2. The plants.
        let all_nodes: Vec<usize> = (0..case.demand.len()).collect();
        for index in 0..case.plants.len() {
            let window = if plan.is_some() { &scope.window } else { &all_nodes };
            let variables = program.add_plant(&mut builder, index, plan, window);
            for (supply, node) in supplies.iter_mut().zip(&scope.near) {
                let planned =
                    plan.map_or(0.0, |plan| plan.generate[index][*node] - plan.pump[index][*node]) / energy_unit;
                add(
                    supply,
                    window.binary_search(node).map_or(planned.into(), |at| variables[at].generate - variables[at].pump),
                );
            }
        }

        // 3. Demand and reserve.
        let dearest =
            case.unserved_demand_price.into_iter().chain(case.unserved_reserve_price).fold(prices.dearest, f64::max);
        for ((&node, supply), reserve) in scope.near.iter().zip(supplies).zip(reserves) {
            let miss_gain = match balance {
                Balance::Penalised => Some(-MISS_PENALTY * dearest / (MONEY_UNIT_SHARE * prices.typical)),
                _ => (balance == Balance::MissedAt(node)).then_some(-1.0),
            };
            let is_in_window = scope.window.binary_search(&node).is_ok();
            program.add_balance(&mut builder, node, is_in_window.then_some(supply), reserve, miss_gain);
        }
        Some(Self { linear: builder.linear, ..program })
    }

    /// Gives the variables by place in the window.
    fn add_plant(
        &mut self,
        builder: &mut Builder<'_>,
        index: usize,
        plan: Option<&Commitment>,
        window: &[usize],
    ) -> Vec<StorageVariables> {
        let (plant, tree, energy_unit) = (&builder.case.plants[index], &builder.case.tree, self.energy_unit);
        let rows = PlantRows::new(plant.site(), tree, energy_unit);
        let planned = |node: usize| plan.map_or(0.0, |plan| plan.level[index][node] / energy_unit);
        let mut all: Vec<StorageVariables> = Vec::with_capacity(window.len());
        for &node in window {
            let level =
                |parent: usize| window.binary_search(&parent).map_or(planned(parent).into(), |at| all[at].level.into());
            let variables = rows.add_node(&mut builder.linear, node, tree.parent(node).map(level));
            let gain = builder.gain(node, -rows.value_after(node) * energy_unit);
            let level = &mut builder.linear.variables[variables.level.index()];
            level.gain = gain;
            // The rest of the plan goes on from this level.
            if tree.children(node).any(|child| window.binary_search(&child).is_err()) {
                (level.lower, level.upper) = (planned(node), planned(node));
            }
            let mode = plant.exclusive.then(|| rows.add_mode(&mut builder.linear, node, &variables));
            self.plants.push((index, node, variables, mode));
            all.push(variables);
        }
        all
    }

    /// (27), if the node's `supply` can change, and (28). A miss is possible if it has a gain.
    fn add_balance(
        &mut self,
        builder: &mut Builder<'_>,
        node: usize,
        supply: Option<Affine>,
        reserve: Affine,
        miss_gain: Option<f64>,
    ) {
        let case = builder.case;
        let misses = miss_gain.map(|gain| [(); 3].map(|()| builder.linear.continuous(gain, 0.0..=f64::INFINITY)));
        let [short, surplus, short_reserve] = misses.map_or([Value::Fixed(0.0); 3], |misses| misses.map(Value::Free));
        self.misses.extend(misses);
        let unserved = |builder: &mut Builder<'_>, whole: f64, price: Option<f64>| {
            price.map_or(Value::Fixed(0.0), |price| Value::Free(builder.energy(node, [0.0, whole.max(0.0)], price)))
        };
        if let Some(supply) = supply {
            let renewable = builder.energy(node, case.renewable_range(node), 0.0);
            let supply = supply + renewable + unserved(builder, case.demand[node], case.unserved_demand_price);
            builder.linear.constrain(supply + short - surplus - case.demand[node] / self.energy_unit, 0.0..=0.0);
        }
        let reserve = reserve + unserved(builder, case.reserve[node], case.unserved_reserve_price) + short_reserve;
        builder.at_most((case.reserve[node] / self.energy_unit).into(), reserve);
    }

    /// Gives the program to HiGHS, for a branch-and-bound to this gap.
    pub fn load(&self, gap: f64) -> Result<Highs, solvers::Error> {
        let mut highs = Highs::new(&self.linear)?;
        highs.set_gap(gap)?;
        highs.set_tolerance(FEASIBILITY_TOLERANCE)?;
        Ok(highs)
    }

    /// The values of the integer variables in a plan.
    pub fn start_from(&self, plan: &Commitment) -> Vec<(usize, f64)> {
        let of_unit = |&(unit, node, on, _): &(usize, usize, Value, Affine)| match on {
            Value::Free(on) => Some((on.index(), f64::from(plan.on[unit][node]))),
            Value::Fixed(_) => None,
        };
        let modes = self
            .plants
            .iter()
            .filter_map(|&(plant, node, _, mode)| Some((mode?.index(), f64::from(plan.pump[plant][node] == 0.0))));
        self.units.iter().filter_map(of_unit).chain(modes).collect()
    }

    /// The energy that a solution lacks, or if negative has too much.
    pub fn shortfall(&self, values: &[f64]) -> f64 {
        let net = |&[short, surplus, reserve]: &[VariableId; 3]| match values[short] + values[reserve] {
            lacking if lacking >= values[surplus] => lacking + values[surplus],
            lacking => -lacking - values[surplus],
        };
        self.misses.iter().map(net).sum::<f64>() * self.energy_unit
    }

    /// Writes a solution into the plan.
    pub fn apply(&self, case: &HydroThermal, values: &[f64], plan: &mut Commitment) {
        for (unit, node, on, above_least) in &self.units {
            let (least, most) = (case.units[*unit].min_load().mw, case.units[*unit].full_load().mw);
            let is_on = Affine::from(*on).at(values) > 0.5;
            plan.on[*unit][*node] = is_on;
            plan.output[*unit][*node] =
                if is_on { (least + above_least.at(values) * self.energy_unit).clamp(least, most) } else { 0.0 };
        }
        // Adding 0 turns −0 into 0.
        let energy = |variable: VariableId| values[variable].max(0.0) * self.energy_unit + 0.0;
        for &(plant, node, StorageVariables { generate, pump, spill, level }, mode) in &self.plants {
            let generates = mode.map(|mode| values[mode] > 0.5);
            plan.generate[plant][node] = if generates == Some(false) { 0.0 } else { energy(generate) };
            plan.pump[plant][node] = if generates == Some(true) { 0.0 } else { energy(pump) };
            plan.spill[plant][node] = spill.map_or(0.0, energy);
            plan.level[plant][node] = energy(level);
        }
    }
}
