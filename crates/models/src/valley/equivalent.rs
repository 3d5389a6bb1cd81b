//! The deterministic equivalent (2) in LP format, for other solvers.

use super::ValleyModel;
use super::conflicts::RISK_SLACK;
use crate::ModelError;
use crate::error::invalid;

impl ValleyModel {
    /// The whole problem as one mixed-integer program with convex quadratic constraints, in the LP
    /// format that SCIP, CPLEX and Gurobi read. Its objective is the quantile.
    ///
    /// Variables are scaled to be near 1. `x_N_P` is the release of plant P at node N, in units
    /// that a comment gives, and `z_N` is 1 if the limits at node N need not hold.
    ///
    /// # Errors
    /// If a head is variable, since that is not convex.
    pub fn deterministic_equivalent(&self) -> Result<String, ModelError> {
        if let Some(index) = self.case.plants.iter().position(|plant| plant.power.level.is_none()) {
            return Err(invalid(format!("plant[{index}].power"), "needs a `level` for the problem to be convex"));
        }
        let mut file = File::default();
        (0..self.case.nodes.len()).for_each(|node| self.add_water_and_energy(node, &mut file));
        (0..self.case.nodes.len()).for_each(|node| self.add_revenue(node, &mut file));
        let (least, most) = (self.scales.profit.0 / self.scales.money, self.scales.profit.1 / self.scales.money);
        for &leaf in &self.leaves {
            let revenues: String = self.tree.path(leaf).iter().map(|node| format!(" - r_{node}")).collect();
            file.rows.push(format!("quantile{revenues} {:+} z_{leaf} <= 0", least - most));
        }
        let count = self.leaves.len() as f64;
        let failing: Vec<String> =
            self.leaves.iter().map(|&leaf| format!("{:+} z_{leaf}", count * self.probabilities[leaf])).collect();
        file.rows.push(format!("{} <= {}", failing.join("\n   "), count * (self.case.risk + RISK_SLACK)));
        file.bounds.push(format!("{least} <= quantile <= {most}"));

        let units: String = self
            .scales
            .water
            .iter()
            .enumerate()
            .map(|(h, size)| format!("\\ x_N_{h} is in units of {size}\n"))
            .collect();
        let rows: String = file.rows.iter().enumerate().map(|(index, row)| format!(" c{index}: {row}\n")).collect();
        let [bounds, binaries] = [file.bounds, file.binaries].map(|lines| lines.join("\n "));
        let money = self.scales.money;
        Ok(format!(
            "{units}Maximize\n profit: {money} quantile\nSubject To\n{rows}Bounds\n {bounds}\nBinaries\n {binaries}\nEnd\n"
        ))
    }

    fn add_water_and_energy(&self, node: usize, file: &mut File) {
        let (hours, parent, energy) = (self.hours(node), self.tree.parent(node), self.scales.energy);
        let useful: Vec<f64> = self.useful_releases(node).collect();
        let (mut linear, mut squares, mut idle) = (String::new(), String::new(), 0.0);
        for (h, (plant, size)) in self.case.plants.iter().zip(&self.scales.water).enumerate() {
            let start = if parent.is_none() { plant.initial } else { plant.min };
            let water = (start + self.case.nodes[node].inflow[h] - plant.min) / size;
            let floor = (self.floor(node, h) - plant.min) / size;
            let before = parent.map_or(String::new(), |parent| format!(" - w_{parent}_{h}"));
            file.rows.push(format!(
                "w_{node}_{h} + x_{node}_{h}{before} {:+} z_{node} <= {water}",
                (water - floor).min(0.0)
            ));
            file.bounds.push(format!("{floor} <= w_{node}_{h} <= {}", (plant.max - plant.min) / size));
            file.bounds.push(format!("0 <= x_{node}_{h} <= {}", useful[h] / size));
            let (power, head) = (plant.power, (plant.power.level.unwrap_or(0.0) + plant.power.eta) / energy);
            linear += &format!("\n   {:+} x_{node}_{h}", -head * power.nu * size);
            if power.rho < 0.0 {
                squares += &format!("\n   {:+} x_{node}_{h} ^2", -head * power.rho * size * size / hours);
            }
            idle += head * power.sigma * hours;
        }
        let shortfall = (self.markets[node].least() / energy - idle).max(0.0);
        file.rows.push(format!("e_{node} {:+} z_{node}{linear}{} <= {idle}", -shortfall, bracketed(&squares)));
        file.rows.extend(parent.map(|parent| format!("z_{parent} - z_{node} <= 0")));
        file.binaries.push(format!("z_{node}"));
    }

    /// With several steps, `y_N_K` chooses one and `e_N_K` is what is sold in it.
    fn add_revenue(&self, node: usize, file: &mut File) {
        let (market, energy, money) = (&self.markets[node], self.scales.energy, self.scales.money);
        file.bounds.push(format!("{} <= e_{node} <= {}", market.least() / energy, market.most() / energy));
        file.bounds.push(format!("r_{node} free"));
        let (mut earned, mut total, mut choice) = (String::new(), String::new(), String::new());
        for (k, step) in market.steps.iter().enumerate() {
            let sold = if market.steps.len() == 1 { format!("e_{node}") } else { format!("e_{node}_{k}") };
            earned += &format!(" {:+} {sold}", -step.price * energy / money);
            if market.steps.len() > 1 {
                file.rows.push(format!("{sold} {:+} y_{node}_{k} >= 0", -step.from / energy));
                file.rows.push(format!("{sold} {:+} y_{node}_{k} <= 0", -(step.to / energy).min(1.0)));
                file.binaries.push(format!("y_{node}_{k}"));
                total += &format!(" - {sold}");
                choice += &format!(" + y_{node}_{k}");
            }
        }
        if market.steps.len() > 1 {
            file.rows.extend([format!("e_{node}{total} = 0"), format!("{choice} = 1")]);
        }
        let square = (market.slope < 0.0).then(|| format!("{} e_{node} ^2", -market.slope * energy * energy / money));
        file.rows.push(format!("r_{node}{earned}{} <= 0", bracketed(&square.unwrap_or_default())));
    }
}

#[derive(Default)]
struct File {
    rows: Vec<String>,
    bounds: Vec<String>,
    binaries: Vec<String>,
}

fn bracketed(squares: &str) -> String {
    if squares.is_empty() { String::new() } else { format!(" + [ {squares} ]") }
}
