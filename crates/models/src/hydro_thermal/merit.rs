//! The cost of a thermal load at each node, for a commitment that changes one unit at a time.

use super::HydroThermal;

/// All pieces of all fuel curves, cheapest first.
pub(super) struct MeritOrder<'a> {
    pub case: &'a HydroThermal,
    /// Marginal cost, unit and length.
    segments: Vec<(f64, usize, f64)>,
    /// For each unit, its output and cost with the first k segments of the order in use.
    totals: Vec<Vec<[f64; 2]>>,
    /// The highest marginal or mean cost of any unit.
    pub dearest: f64,
    /// The median of those costs, which a unit that stands for lost load does not move.
    pub typical: f64,
}

/// A commitment, with the same totals over the running units of each node.
#[derive(Clone)]
pub(super) struct Supply<'a> {
    pub order: &'a MeritOrder<'a>,
    pub on: Vec<Vec<bool>>,
    totals: Vec<Vec<[f64; 2]>>,
}

impl<'a> MeritOrder<'a> {
    pub fn new(case: &'a HydroThermal) -> Self {
        let of_unit = |index: usize| case.units[index].segments().map(move |(length, slope)| (slope, index, length));
        let mut segments: Vec<_> = (0..case.units.len()).flat_map(of_unit).collect();
        segments.sort_by(|a, b| a.0.total_cmp(&b.0));
        let totals = |(index, unit): (usize, &super::Unit)| {
            let mut totals = vec![[unit.least().mw, unit.least().cost]];
            for (k, &(slope, owner, length)) in segments.iter().enumerate() {
                let length = if owner == index { length } else { 0.0 };
                totals.push([totals[k][0] + length, totals[k][1] + slope * length]);
            }
            totals
        };
        let means = case.units.iter().filter(|unit| unit.most().mw > 0.0).map(|unit| unit.most().cost / unit.most().mw);
        let mut costs: Vec<f64> =
            segments.iter().map(|segment| segment.0).chain(means).map(f64::abs).filter(|cost| *cost > 0.0).collect();
        costs.sort_by(f64::total_cmp);
        let [typical, dearest] = [costs.get(costs.len() / 2), costs.last()].map(|cost| cost.copied().unwrap_or(1.0));
        Self { totals: case.units.iter().enumerate().map(totals).collect(), case, segments, dearest, typical }
    }
}

impl<'a> Supply<'a> {
    pub fn new(order: &'a MeritOrder<'a>, on: &[Vec<bool>]) -> Self {
        let nodes = order.case.demand.len();
        let mut supply = Self {
            order,
            on: vec![vec![false; nodes]; on.len()],
            totals: vec![vec![[0.0; 2]; order.segments.len() + 1]; nodes],
        };
        on.iter().enumerate().for_each(|(unit, on)| supply.commit(unit, on));
        supply
    }

    pub fn commit(&mut self, unit: usize, on: &[bool]) {
        for ((old, &new), totals) in
            self.on[unit].iter_mut().zip(on).zip(&mut self.totals).filter(|((old, new), _)| *old != *new)
        {
            let sign = if new { 1.0 } else { -1.0 };
            totals
                .as_flattened_mut()
                .iter_mut()
                .zip(self.order.totals[unit].as_flattened())
                .for_each(|(total, own)| *total += sign * own);
            *old = new;
        }
    }

    /// The least load that the running units can serve, and the greatest that leaves the reserve.
    pub fn range(&self, node: usize) -> (f64, f64) {
        (self.totals[node][0][0], self.totals[node][self.order.segments.len()][0] - self.order.case.reserve[node])
    }

    /// The cost of `load`, with `penalty` for each unit by which it is out of range. It is for the
    /// commitment as it stands, or with one unit `switched`.
    pub fn cost(&self, node: usize, load: f64, penalty: f64, switched: Option<usize>) -> f64 {
        let sign = switched.map_or(0.0, |unit| if self.on[unit][node] { -1.0 } else { 1.0 });
        let (totals, own, last) =
            (&self.totals[node], &self.order.totals[switched.unwrap_or(0)], self.order.segments.len());
        let at = |k: usize, entry: usize| totals[k][entry] + sign * own[k][entry];
        // The last k whose output is within the load.
        let (mut k, mut size) = (0, last + 1);
        while size > 1 {
            k = std::hint::select_unpredictable(at(k + size / 2, 0) <= load, k + size / 2, k);
            size -= size / 2;
        }
        let slope = self.order.segments.get(k).map_or(self.order.dearest, |segment| segment.0);
        let outside = (at(0, 0) - load).max(0.0) + (load + self.order.case.reserve[node] - at(last, 0)).max(0.0);
        at(k, 1) + slope * (load - at(k, 0)).max(0.0) + penalty * outside
    }

    /// The pieces of that cost between two loads, as lengths and marginal costs.
    pub fn pieces(&self, node: usize, from: f64, to: f64, penalty: f64, mut piece: impl FnMut(f64, f64)) {
        let (totals, most) = (&self.totals[node], self.range(node).1);
        let mut reached = from;
        for k in totals.partition_point(|total| total[0] <= from)..=totals.len() {
            let end = totals.get(k).map_or(to, |total| total[0].min(to));
            let slope = k
                .checked_sub(1)
                .map_or(-penalty, |k| self.order.segments.get(k).map_or(self.order.dearest, |segment| segment.0));
            for (end, slope) in [(end.min(most), slope), (end, slope + penalty)] {
                // Segments of units that are off have no length, but for rounding.
                if end - reached > 1e-12 * end.abs() {
                    piece(end - reached, slope);
                    reached = end;
                }
            }
            if end >= to {
                break;
            }
        }
    }

    /// Each unit's output at a load, and the marginal cost of the dearest.
    pub fn outputs(&self, node: usize, load: f64) -> (Vec<f64>, f64) {
        let units = self.order.case.units.iter().zip(&self.on);
        let mut outputs: Vec<f64> = units.map(|(unit, on)| if on[node] { unit.least().mw } else { 0.0 }).collect();
        let (mut left, mut price) = (load - outputs.iter().sum::<f64>(), 0.0);
        for &(slope, unit, length) in self.order.segments.iter().filter(|segment| self.on[segment.1][node]) {
            outputs[unit] = (outputs[unit] + left.clamp(0.0, length)).min(self.order.case.units[unit].most().mw);
            (left, price) = (left - length, slope);
            if left <= 0.0 {
                break;
            }
        }
        (outputs, price)
    }
}
