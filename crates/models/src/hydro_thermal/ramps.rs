//! How fast a unit may move, by the rules of pglib-uc (Knueven, Ostrowski and Watson 2020).
//!
//! Let x be the output above the least, which is 0 while the unit rests, r its reserve, and x₋₁ that of the parent:
//!
//! ```text
//! x + r − x₋₁ ≤ ramp up           x₋₁ − x ≤ ramp down
//! x + r ≤ start-up limit − p_min     in its first period
//! x + r ≤ shut-down limit − p_min    in its last, which on a tree is where any child rests
//! ```

use super::{Tree, Unit};

/// Outputs that differ by this share of the capacity are equal but for rounding in the data.
pub(super) const ROUNDING: f64 = 1e-9;

/// The limits of one unit on x. None is above the range, and one that equals it never binds.
#[derive(Clone, Copy)]
pub(super) struct Ramps {
    /// p_max − p_min.
    pub range: f64,
    pub up: f64,
    pub down: f64,
    /// The limits on x + r in the first and in the last period.
    pub start: f64,
    pub stop: f64,
    /// x before the root, if the unit runs then.
    pub initial: Option<f64>,
    /// Amounts below this are rounding.
    pub tolerance: f64,
}

impl Ramps {
    pub fn of(unit: &Unit) -> Self {
        let (least, most) = (unit.min_load().mw, unit.full_load().mw);
        let (range, tolerance) = (most - least, ROUNDING * most);
        let within =
            |limit: Option<f64>| limit.filter(|&limit| limit < range - tolerance).map_or(range, |limit| limit.max(0.0));
        let above_least = |output: Option<f64>| within(output.map(|output| output - least));
        let up = within(unit.ramp_up_limit);
        Self {
            range,
            up,
            down: within(unit.ramp_down_limit),
            start: above_least(unit.ramp_startup_limit).min(up),
            stop: above_least(unit.ramp_shutdown_limit),
            initial: unit.unit_on_t0.then(|| above_least(unit.power_output_t0)),
            tolerance,
        }
    }

    /// The same limits, where 1 stands for this much energy.
    pub fn in_units_of(self, energy: f64) -> Self {
        let [range, up, down, start, stop, tolerance] =
            [self.range, self.up, self.down, self.start, self.stop, self.tolerance].map(|amount| amount / energy);
        Self { range, up, down, start, stop, initial: self.initial.map(|initial| initial / energy), tolerance }
    }

    pub fn can_bind(&self) -> bool {
        self.start.min(self.last_output()) < self.range
    }

    /// The greatest x in the last period.
    pub fn last_output(&self) -> f64 {
        self.stop.min(self.down)
    }

    /// The periods that the unit needs to come down from its initial output, before it can rest.
    pub fn periods_to_stop(&self) -> usize {
        let excess = self.initial.unwrap_or(0.0) - self.last_output() - self.tolerance;
        if excess > 0.0 { (excess / self.down).ceil() as usize } else { 0 }
    }

    /// The greatest x + r of the running unit, after the output `before` if it ran then.
    pub fn available(&self, before: Option<f64>, is_last: bool) -> f64 {
        before.map_or(self.start, |before| before + self.up).min(if is_last { self.stop } else { self.range })
    }

    /// The same at a node of a plan, whose x is `output`.
    pub fn available_at(&self, tree: &Tree, on: &[bool], output: impl Fn(usize) -> f64, node: usize) -> f64 {
        let before = tree.parent(node).map_or(self.initial, |parent| on[parent].then(|| output(parent)));
        self.available(before, tree.children(node).any(|child| !on[child]))
    }

    /// For a schedule, the x at each node that is nearest to `wanted`, given those before. The schedule must keep
    /// [`Unit::forced`], and then allows such outputs.
    pub fn follow(&self, tree: &Tree, on: &[bool], wanted: impl Fn(usize) -> f64) -> Vec<f64> {
        // 1. From the leaves up, the greatest output from which every stop can be reached.
        let mut outputs = vec![self.range; on.len()];
        for node in (0..on.len()).rev() {
            let Some(parent) = tree.parent(node) else { break };
            outputs[parent] =
                outputs[parent].min(if on[node] { outputs[node] + self.down } else { self.last_output() });
        }
        // 2. From the root down, the ramps.
        for node in 0..on.len() {
            let before = tree.parent(node).map_or(self.initial, |parent| on[parent].then(|| outputs[parent]));
            let (floor, ceiling) = (before.map_or(0.0, |before| before - self.down), self.available(before, false));
            outputs[node] =
                if on[node] { wanted(node).max(floor).min(ceiling).min(outputs[node]).max(0.0) } else { 0.0 };
        }
        outputs
    }
}
