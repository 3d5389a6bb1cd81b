//! One unit in a mixed-integer program, in the tight form of Knueven, Ostrowski and Watson (2020), on a tree.
//!
//! At each node a unit has variables for running (u, binary), starting (v) and stopping (z), an output yₖ on each segment of
//! its fuel curve, and a variable δₛ for each category of start. The output above the least is x = Σₖ yₖ, and a is x with the
//! reserve. A subscript −τ means the ancestor τ periods earlier, and +1 any child. The limits are those of [`Ramps`].
//!
//! ```text
//! u − u₋₁ = v − z
//! Σ v₋τ over τ < minimum up time    ≤ u          the rows of Rajan and Takriti (2005)
//! Σ z₋τ over τ < minimum down time  ≤ 1 − u
//! Σₛ δₛ = v,    δₛ ≤ Σ z₋τ over the times off τ of category s
//!
//! x ≤ a ≤ range u − Σ (range − start − τ up)⁺ v₋τ − (range − stop) z₊₁       and likewise each yₖ
//! a − x₋₁ ≤ up u − (up − start) v
//! x₋₁ − x ≤ down u₋₁ − (down − last output) z
//! ```
//!
//! The row of δ lets a start pass for a colder one, after an earlier stop. That does no harm where colder starts cost
//! more. For other units, δₛ + u₋τ ≤ 1 up to the category's lag rules it out.
//!
//! What the program may not change is a constant from the plan, and a row of constants alone is left out.

use super::part::Freedom;
use super::program::{Builder, Scope, Value};
use super::ramps::Ramps;
use super::{Commitment, Tree, Unit};
use solvers::{Affine, VariableId};

/// u, v and z at one node.
#[derive(Clone, Copy)]
struct Switches {
    on: Value,
    start: Value,
    stop: Value,
}

pub(super) struct UnitRows<'a> {
    unit: &'a Unit,
    tree: &'a Tree,
    scope: &'a Scope,
    /// In the program's unit of energy.
    ramps: Ramps,
    energy_unit: f64,
    /// The unit's schedule and outputs in the plan, if there is one.
    planned: Option<(&'a [bool], &'a [f64])>,
    /// By place in the scope, where they are not the plan's.
    switches: Vec<Option<Switches>>,
    segments: Vec<Option<Vec<VariableId>>>,
}

impl<'a> UnitRows<'a> {
    /// Adds the variables, and the rows of the commitment. `freedom` is by place in the window.
    pub fn new(
        builder: &mut Builder<'a>,
        scope: &'a Scope,
        index: usize,
        plan: Option<&'a Commitment>,
        freedom: &[Freedom],
    ) -> Self {
        let (unit, tree, energy_unit) = (&builder.case.units[index], &builder.case.tree, builder.energy_unit);
        let mut rows = Self {
            unit,
            tree,
            scope,
            ramps: Ramps::of(unit).in_units_of(energy_unit),
            energy_unit,
            planned: plan.map(|plan| (&plan.on[index][..], &plan.output[index][..])),
            switches: Vec::new(),
            segments: Vec::new(),
        };
        let freedom_at = |node: usize| scope.window.binary_search(&node).map_or(Freedom::Nothing, |at| freedom[at]);
        if freedom.contains(&Freedom::Commitment) {
            for &node in &scope.nodes {
                let switches = rows.new_switches(builder, node, freedom_at(node) == Freedom::Commitment);
                rows.switches.push(switches);
                rows.add_minimum_times(builder, node);
                rows.add_start_cost(builder, node);
            }
        }
        if freedom.iter().any(|&freedom| freedom != Freedom::Nothing) {
            let segments =
                |&node: &usize| (freedom_at(node) != Freedom::Nothing).then(|| rows.new_segments(builder, node));
            rows.segments = scope.nodes.iter().map(segments).collect();
        }
        rows
    }

    /// u at a node.
    pub fn on(&self, node: usize) -> Value {
        self.at(node).on
    }

    /// x at a node.
    pub fn above_least(&self, node: usize) -> Affine {
        match (self.scope.place(node).and_then(|place| self.segments.get(place)?.as_ref()), self.planned) {
            (Some(segments), _) => segments.iter().copied().sum(),
            (None, Some((on, output))) if on[node] => {
                ((output[node] - self.unit.min_load().mw) / self.energy_unit).into()
            }
            _ => 0.0.into(),
        }
    }

    fn at(&self, node: usize) -> Switches {
        self.scope.place(node).and_then(|place| *self.switches.get(place)?).unwrap_or_else(|| {
            let is_on = |node: usize| self.planned.is_some_and(|planned| planned.0[node]);
            let (on, was_on) = (is_on(node), self.tree.parent(node).map_or(self.unit.unit_on_t0, is_on));
            // Beyond a program without a plan, nothing is decided.
            let has_stopped = was_on && !on && self.planned.is_some();
            let [on, start, stop] = [on, on && !was_on, has_stopped].map(|flag| Value::Fixed(flag.into()));
            Switches { on, start, stop }
        })
    }

    fn was_on(&self, node: usize) -> Value {
        self.tree.parent(node).map_or(Value::Fixed(self.unit.unit_on_t0.into()), |parent| self.on(parent))
    }

    /// The switches of a node and of its ancestors, latest first.
    fn past(&self, node: usize) -> impl Iterator<Item = Switches> + Clone {
        std::iter::successors(Some(node), |&at| self.tree.parent(at)).map(|at| self.at(at))
    }

    fn new_switches(&self, builder: &mut Builder<'_>, node: usize, is_free: bool) -> Option<Switches> {
        let was_on = self.was_on(node);
        let on = match (is_free, was_on) {
            (true, _) => {
                let range =
                    self.unit.forced(self.tree.stage(node)).map_or(0.0..=1.0, |on| f64::from(on)..=f64::from(on));
                Value::Free(builder.linear.integer(builder.gain(node, self.unit.min_load().cost), range))
            }
            (false, Value::Free(_)) => self.on(node),
            (false, Value::Fixed(_)) => return None,
        };
        let [start, stop] = [(); 2].map(|()| Value::Free(builder.linear.continuous(0.0, 0.0..=1.0)));
        builder.linear.constrain(Affine::from(on) - was_on - start + stop, 0.0..=0.0);
        Some(Switches { on, start, stop })
    }

    fn add_minimum_times(&self, builder: &mut Builder<'_>, node: usize) {
        let recent = |periods: usize| self.past(node).take(periods.max(1));
        builder.at_most(recent(self.unit.time_up_minimum).map(|then| then.start).sum(), self.on(node));
        builder.at_most(recent(self.unit.time_down_minimum).map(|then| then.stop).sum::<Affine>() + self.on(node), 1.0);
    }

    /// Adds δ. Even a start that is fixed may become warmer or colder.
    fn add_start_cost(&self, builder: &mut Builder<'_>, node: usize) {
        let (unit, start) = (self.unit, self.at(node).start);
        if unit.startup.is_empty() || start == Value::Fixed(0.0) {
            return;
        }
        let colder_costs_more = unit.startup.is_sorted_by(|a, b| a.cost <= b.cost);
        let time_off_if_never_on = (!unit.unit_on_t0).then(|| unit.time_down_t0.saturating_add(self.tree.stage(node)));
        let mut categories = Vec::with_capacity(unit.startup.len());
        for (index, startup) in unit.startup.iter().enumerate() {
            let shortest = if index == 0 { 0 } else { startup.lag };
            let times_off = shortest..unit.startup.get(index + 1).map_or(usize::MAX, |colder| colder.lag);
            let category = builder.linear.continuous(builder.gain(node, startup.cost), 0.0..=1.0);
            categories.push(category);

            // A category needs a stop at the right time, unless that is the one before the root, or the category is the
            // coldest and dearest.
            let fits_stop_before_root = time_off_if_never_on.is_some_and(|time| times_off.contains(&time));
            let is_dearest = colder_costs_more && times_off.end == usize::MAX;
            if !fits_stop_before_root && !is_dearest {
                let stops = self.past(node).take(times_off.end).skip(shortest.max(unit.time_down_minimum).max(1));
                builder.at_most(category.into(), stops.map(|then| then.stop).sum::<Affine>());
            }
            if !colder_costs_more {
                self.past(node).skip(1).take(shortest).for_each(|then| builder.at_most(category + then.on, 1.0));
            }
        }
        builder.linear.constrain(categories.into_iter().sum::<Affine>() - start, 0.0..=0.0);
    }

    /// Adds y.
    fn new_segments(&self, builder: &mut Builder<'_>, node: usize) -> Vec<VariableId> {
        let mut below = 0.0;
        let add = |segment: super::unit::Segment| {
            let length = segment.length / self.energy_unit;
            let output = builder.linear.continuous(builder.gain(node, segment.slope * self.energy_unit), 0.0..=length);
            let part_below = |limit: f64| (limit - below).clamp(0.0, length);
            for ceiling in self.ceilings(node, part_below, self.ramps.last_output()) {
                builder.at_most(output.into(), ceiling);
            }
            below += length;
            output
        };
        self.unit.segments().map(add).collect()
    }

    /// Upper limits on an amount, of which the `part_below` a level of output can be had. `stop` is that level in the
    /// last period.
    fn ceilings(&self, node: usize, part_below: impl Fn(f64) -> f64, stop: f64) -> Vec<Affine> {
        let (Ramps { range, start, up, .. }, now) = (self.ramps, self.at(node));
        let [whole, at_start, at_stop] = [range, start, stop].map(&part_below);
        // A start within so many periods rules out a stop in the next.
        let exclusive_periods = self.unit.time_up_minimum.saturating_sub(1);
        let climb = (0..exclusive_periods.max(1)).map(|periods| whole - part_below(start + periods as f64 * up));
        let lost_to_start =
            climb.take_while(|&lost| lost > 0.0).zip(self.past(node)).map(|(lost, then)| lost * then.start);
        let after_start = whole * now.on - lost_to_start.sum::<Affine>();

        let stops = self
            .tree
            .children(node)
            .map(|child| self.at(child).stop)
            .filter(|&stop| at_stop < whole && stop != Value::Fixed(0.0));
        let mut ceilings = Vec::new();
        for stop in stops {
            if exclusive_periods > 0 || at_start >= whole {
                ceilings.push(after_start.clone() - (whole - at_stop) * stop);
            } else {
                ceilings.push(after_start.clone() - (at_start - at_stop).max(0.0) * stop);
                ceilings.push(whole * now.on - (whole - at_stop) * stop - (at_stop - at_start).max(0.0) * now.start);
            }
        }
        if ceilings.is_empty() { vec![after_start] } else { ceilings }
    }

    /// Adds the ramps that lead to a node, and gives the unit's reserve there, a − x.
    pub fn add_ramps(&self, builder: &mut Builder<'_>, node: usize) -> Affine {
        let (ramps, now, output) = (self.ramps, self.at(node), self.above_least(node));
        if !ramps.can_bind() || now.on == Value::Fixed(0.0) && self.was_on(node) == Value::Fixed(0.0) {
            return ramps.range * now.on - output;
        }
        let before =
            self.tree.parent(node).map_or(ramps.initial.unwrap_or(0.0).into(), |parent| self.above_least(parent));
        if ramps.down < ramps.range {
            let fall = ramps.down * self.was_on(node) - (ramps.down - ramps.last_output()) * now.stop;
            builder.at_most(before.clone() - output.clone(), fall);
            self.add_descent(builder, node, output.clone());
        }

        let mut ceilings = self.ceilings(node, |level| level.min(ramps.range), ramps.stop);
        if ramps.up < ramps.range {
            ceilings.push(before + ramps.up * now.on - (ramps.up - ramps.start) * now.start);
        }
        let available = builder.least_of(ceilings);
        builder.at_most(output.clone(), available.clone());
        available - output
    }

    /// x ≤ range u − Σ (range − last output − τ down)⁺ z₊₁₊τ along the first children, within the minimum up time. The
    /// ramps imply it for whole u only.
    fn add_descent(&self, builder: &mut Builder<'_>, node: usize, output: Affine) {
        let ramps = self.ramps;
        let later = std::iter::successors(self.tree.children(node).next(), |&at| self.tree.children(at).next());
        let lost = (0..self.unit.time_up_minimum)
            .map(|periods| ramps.range - ramps.last_output() - periods as f64 * ramps.down);
        let stops: Affine =
            lost.take_while(|&lost| lost > 0.0).zip(later).map(|(lost, at)| lost * self.at(at).stop).sum();
        if stops.terms.len() > 1 {
            builder.at_most(output, ramps.range * self.on(node) - stops);
        }
    }
}
