//! The deterministic equivalent (2) of Lodi et al. (2016) in LP format, for other solvers.
//!
//! ```text
//! maximise    quantile
//! subject to  w + x − w before ≤ f + M z          at each node, for each plant        (5b)
//!             e ≤ Σ g(x) + M z                    at each node                        (5e), (5g)
//!             r ≤ revenue(e)                      at each node                        (10), (11)
//!             quantile ≤ Σ r + M z                along each scenario                 (6)
//!             Σ p z ≤ α                           over the leaves
//!             z of the parent ≤ z                 at each node
//! ```
//!
//! The paper has one z for each scenario. Here each node has one, so that a constraint which
//! scenarios share is written once. Each M is just large enough to lift its row.

use super::problem::{Problem, RISK_ROUNDING};
use crate::ModelError;
use crate::error::invalid;

pub(super) fn lp_file(problem: &Problem) -> Result<String, ModelError> {
    if let Some(index) = problem.case.plants.iter().position(|plant| plant.has_variable_head()) {
        return Err(invalid(format!("plant[{index}].power"), "needs a `level` for the problem to be convex"));
    }
    let mut file = LpFile { problem, rows: Vec::new(), bounds: Vec::new(), binaries: Vec::new() };
    for node in 0..problem.case.nodes.len() {
        file.add_water(node);
        file.add_energy(node);
        file.add_switch(node);
    }
    for node in 0..problem.case.nodes.len() {
        file.add_revenue(node);
    }
    file.add_quantile();
    Ok(file.text())
}

/// The lines of each section. All variables are in the units of the problem's scales.
struct LpFile<'a> {
    problem: &'a Problem,
    rows: Vec<String>,
    bounds: Vec<String>,
    binaries: Vec<String>,
}

impl LpFile<'_> {
    /// (5b) to (5d). The level `w_N_P` is counted from the plant's `min`.
    fn add_water(&mut self, node: usize) {
        let (problem, parent) = (self.problem, self.problem.tree.parent(node));
        for (index, useful) in problem.turbine_limits[node].iter().enumerate() {
            let (plant, scale) = (&problem.case.plants[index], problem.scales.water[index]);
            let (level, release) = (format!("w_{node}_{index}"), format!("x_{node}_{index}"));
            let start = if parent.is_none() { plant.initial } else { plant.min };
            let water = (start + problem.inflow(node, index) - plant.min) / scale;
            let least_level = (problem.least_level(node, index) - plant.min) / scale;
            let less_before = parent.map_or(String::new(), |parent| format!(" - w_{parent}_{index}"));
            let upstream = problem.river.upstream[index].iter();
            let less_upstream: String = upstream
                .map(|&above| format!(" {:+} x_{node}_{above}", -problem.scales.water[above] / scale))
                .collect();
            let minus_big_m = (water - least_level).min(0.0);
            self.rows
                .push(format!("{level} + {release}{less_before}{less_upstream} {minus_big_m:+} z_{node} <= {water}"));
            self.bounds.push(format!("{least_level} <= {level} <= {}", (plant.max - plant.min) / scale));
            let turbined = self.turbined(node, index);
            self.bounds.push(format!("0 <= {turbined} <= {}", useful / scale));
            self.rows.extend((turbined != release).then(|| format!("{turbined} - {release} <= 0")));
        }
    }

    /// The variable for what goes through the turbines: `t_N_P` above another plant, and otherwise the whole release.
    fn turbined(&self, node: usize, plant: usize) -> String {
        format!("{}_{node}_{plant}", if self.problem.river.downstream[plant].is_some() { 't' } else { 'x' })
    }

    /// (5e) and (5g), with (8) and (9) for g.
    fn add_energy(&mut self, node: usize) {
        let (problem, hours) = (self.problem, self.problem.hours(node));
        let (mut linear, mut squares, mut idle_energy) = (String::new(), String::new(), 0.0);
        for (index, (plant, scale)) in problem.case.plants.iter().zip(&problem.scales.water).enumerate() {
            let (power, head) = (plant.power, plant.power.head(plant.initial) / problem.scales.energy);
            let turbined = self.turbined(node, index);
            linear += &format!("\n   {:+} {turbined}", -head * power.nu * scale);
            if power.rho < 0.0 {
                squares += &format!("\n   {:+} {turbined} ^2", -head * power.rho * scale * scale / hours);
            }
            idle_energy += head * power.sigma * hours;
        }
        let big_m = (problem.markets[node].least() / problem.scales.energy - idle_energy).max(0.0);
        self.rows.push(format!("e_{node} {:+} z_{node}{linear}{} <= {idle_energy}", -big_m, bracketed(&squares)));
    }

    /// Once a node has failed, so have all below it.
    fn add_switch(&mut self, node: usize) {
        self.rows.extend(self.problem.tree.parent(node).map(|parent| format!("z_{parent} - z_{node} <= 0")));
        self.binaries.push(format!("z_{node}"));
    }

    /// (5f), and (10) or (11).
    fn add_revenue(&mut self, node: usize) {
        let market = &self.problem.markets[node];
        let (energy, money) = (self.problem.scales.energy, self.problem.scales.money);
        self.bounds.push(format!("{} <= e_{node} <= {}", market.least() / energy, market.most() / energy));
        self.bounds.push(format!("r_{node} free"));

        let sold_by_step =
            if market.steps.len() == 1 { vec![format!("e_{node}")] } else { self.add_choice_of_step(node) };
        let steps = market.steps.iter().zip(sold_by_step);
        let less_earned: String =
            steps.map(|(step, sold)| format!(" {:+} {sold}", -step.price * energy / money)).collect();
        let square = (market.slope < 0.0).then(|| format!("{} e_{node} ^2", -market.slope * energy * energy / money));
        self.rows.push(format!("r_{node}{less_earned}{} <= 0", bracketed(&square.unwrap_or_default())));
    }

    /// `y_N_K` chooses step K, and `e_N_K` is what is sold in it. Gives the names of the latter.
    /// Unlike (11), this serves any number of steps.
    fn add_choice_of_step(&mut self, node: usize) -> Vec<String> {
        let energy = self.problem.scales.energy;
        let (mut sold_by_step, mut less_total, mut choices) = (Vec::new(), String::new(), String::new());
        for (index, step) in self.problem.markets[node].steps.iter().enumerate() {
            let (sold, chosen) = (format!("e_{node}_{index}"), format!("y_{node}_{index}"));
            self.rows.push(format!("{sold} {:+} {chosen} >= 0", -step.from / energy));
            self.rows.push(format!("{sold} {:+} {chosen} <= 0", -(step.to / energy).min(1.0)));
            less_total += &format!(" - {sold}");
            choices += &format!(" + {chosen}");
            self.binaries.push(chosen);
            sold_by_step.push(sold);
        }
        self.rows.extend([format!("e_{node}{less_total} = 0"), format!("{choices} = 1")]);
        sold_by_step
    }

    /// (6) and the chance constraint, which is scaled so that its coefficients are near 1.
    fn add_quantile(&mut self) {
        let (problem, scales) = (self.problem, &self.problem.scales);
        let (least, most) = (scales.profit.lower / scales.money, scales.profit.upper / scales.money);
        for &leaf in &problem.leaves {
            let less_revenues: String = problem.tree.path(leaf).iter().map(|node| format!(" - r_{node}")).collect();
            self.rows.push(format!("quantile{less_revenues} {:+} z_{leaf} <= 0", least - most));
        }
        let count = problem.leaves.len() as f64;
        let failing: Vec<String> =
            problem.leaves.iter().map(|&leaf| format!("{:+} z_{leaf}", count * problem.probabilities[leaf])).collect();
        self.rows.push(format!("{} <= {}", failing.join("\n   "), count * (problem.case.risk + RISK_ROUNDING)));
        self.bounds.push(format!("{least} <= quantile <= {most}"));
    }

    fn text(self) -> String {
        let unit = |(plant, scale): (usize, &f64)| format!("\\ x_N_{plant} is in units of {scale}\n");
        let units: String = self.problem.scales.water.iter().enumerate().map(unit).collect();
        let rows: String = self.rows.iter().enumerate().map(|(index, row)| format!(" c{index}: {row}\n")).collect();
        let [bounds, binaries] = [self.bounds, self.binaries].map(|lines| lines.join("\n "));
        let money = self.problem.scales.money;
        format!(
            "{units}Maximize\n profit: {money} quantile\nSubject To\n{rows}Bounds\n {bounds}\nBinaries\n {binaries}\nEnd\n"
        )
    }
}

/// The LP format has the quadratic terms of a row in brackets.
fn bracketed(squares: &str) -> String {
    if squares.is_empty() { String::new() } else { format!(" + [ {squares} ]") }
}
