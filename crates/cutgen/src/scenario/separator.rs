//! Steps 5 to 15 of Algorithm 1: from a point of the master to cuts, or to a plan.

use super::family::{Conditional, Family, quantile};
use super::rounding::{depth, round, tighten};
use super::sets::largest;
use super::{ConvexSet, Cuts, HalfSpace, ScenarioProgram, Separation, Strategy, Verdict};
use crate::Error;
use crate::tree::{self, Incumbent, Node, Separator};
use rayon::prelude::*;
use solvers::{LinearProgram, Row, Variable};
use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering};

/// A cut must be violated by more than the linear solver's tolerance.
const LEAST_VIOLATION: f64 = 2e-8;
/// The same where integers are fractional, and branching is the alternative.
const WORTHWHILE_DEPTH: f64 = 1e-3;
/// Cuts taken in one round at such a point.
const MOST_CUTS: usize = 12;
/// A row with less room than this, at a largest coefficient of 1, is worth rounding.
const NEARLY_TIGHT: f64 = 0.1;
/// Scenarios looked at in one round at a fractional point.
const PROBES: usize = 2;

pub(super) struct ScenarioSeparator<'a> {
    program: &'a ScenarioProgram,
    /// The master's variables with their whole ranges, and then the switches.
    variables: Vec<Variable>,
    allowed: f64,
    strategy: Strategy,
    pool: Vec<Family>,
    /// The scenarios, those that were last violated first.
    order: Vec<usize>,
    /// How many of them were violated in the last round that found any.
    recent: usize,
    subproblems: AtomicUsize,
}

impl<'a> ScenarioSeparator<'a> {
    pub fn new(program: &'a ScenarioProgram, master: &LinearProgram, allowed: f64, strategy: Strategy) -> Self {
        let mut variables = master.variables.clone();
        for own in variables.iter_mut().filter(|own| own.integer) {
            (own.lower, own.upper) = (own.lower.ceil(), own.upper.floor());
        }
        let order = (0..program.scenarios.len()).collect();
        Self {
            program,
            variables,
            allowed,
            strategy,
            pool: Vec::new(),
            order,
            recent: 0,
            subproblems: AtomicUsize::new(0),
        }
    }

    pub fn subproblems(&self) -> usize {
        self.subproblems.load(Ordering::Relaxed)
    }

    /// The scenarios that a plan lets fail, but for those that hold anyway.
    pub fn failing(&self, point: &[f64]) -> Result<Vec<usize>, Error> {
        let released: Vec<usize> = (0..self.order.len()).filter(|&i| point[self.switch(i)] > 0.5).collect();
        let fails = |&i: &usize| Ok((self.verdict(i, false, point)? != Verdict::Inside).then_some(i));
        released.par_iter().map(fails).filter_map(Result::transpose).collect()
    }

    fn switch(&self, scenario: usize) -> usize {
        self.program.master.variables.len() + scenario
    }

    fn set(&self, scenario: usize, recovery: bool) -> Option<&'a dyn ConvexSet> {
        let scenario = &self.program.scenarios[scenario];
        if recovery { scenario.recovery.as_deref() } else { Some(&*scenario.normal) }
    }

    fn verdict(&self, scenario: usize, recovery: bool, point: &[f64]) -> Result<Verdict, Error> {
        let Some(set) = self.set(scenario, recovery) else { return Ok(Verdict::Inside) };
        self.subproblems.fetch_add(1, Ordering::Relaxed);
        let own: Vec<f64> = set.variables().iter().map(|&j| point[j]).collect();
        match set.separate(&own, self.strategy.tolerance * largest(&own).max(1.0))? {
            Verdict::Outside(cut) if !cut.is_sound(own.len()) => Err(Error::BadScenario {
                index: scenario,
                cause: "its set gave a NaN, or a vector of the wrong length",
            }),
            verdict => Ok(verdict),
        }
    }

    /// The greatest γx that the ranges allow, and that a scenario's normal set allows too.
    fn limit(&self, scenario: usize, direction: &[(usize, f64)], origin: &HalfSpace) -> Result<f64, Error> {
        let set = &*self.program.scenarios[scenario].normal;
        let mut outside: HashMap<usize, f64> = direction.iter().copied().collect();
        let own: Vec<f64> = set.variables().iter().map(|j| outside.remove(j).unwrap_or(0.0)).collect();
        let rest = direction.iter().filter(|term| outside.contains_key(&term.0));
        let rest: f64 = rest.map(|&(j, a)| self.variables[j].most(a)).sum();
        self.subproblems.fetch_add(1, Ordering::Relaxed);
        match set.lift(&origin.turned(own))? {
            f64::NEG_INFINITY => Ok(f64::NEG_INFINITY),
            limit if limit.is_nan() => Err(Error::BadScenario { index: scenario, cause: "its set gave a NaN" }),
            limit => Ok(limit + rest),
        }
    }

    /// The limit of γx in each scenario, as a family.
    fn lift(&self, direction: Vec<(usize, f64)>, origin: &HalfSpace, source: Option<usize>) -> Result<Family, Error> {
        let limit = |i| if source == Some(i) { Ok(origin.limit) } else { self.limit(i, &direction, origin) };
        let limits: Vec<f64> = (0..self.order.len()).into_par_iter().map(limit).collect::<Result<_, _>>()?;
        let weighted = limits.iter().zip(&self.program.scenarios).map(|(&limit, own)| (limit, own.probability));
        let cap = quantile(weighted.collect(), self.allowed);
        if cap == f64::NEG_INFINITY {
            return Ok(Family::new(Vec::new(), -1.0, Vec::new()));
        }
        let finite = limits.into_iter().enumerate().filter(|(_, limit)| limit.is_finite());
        let below = finite.map(|(i, limit)| Conditional { switch: self.switch(i), when: false, limit }).collect();
        self.family(direction, cap, below)
    }

    fn family(&self, direction: Vec<(usize, f64)>, cap: f64, below: Vec<Conditional>) -> Result<Family, Error> {
        let most = |&(j, a): &(usize, f64)| self.variables[j].most(a);
        let cap = cap.min(direction.iter().map(most).sum());
        match direction.iter().find(|term| most(term).is_infinite()) {
            Some(&(index, _)) if cap.is_infinite() => Err(Error::InfiniteRange { index }),
            _ => Ok(Family::new(direction, cap, below)),
        }
    }

    /// What follows from a half-space that holds one set.
    fn generalise(&self, scenario: usize, recovery: bool, cut: &HalfSpace) -> Result<Family, Error> {
        let variables = self.set(scenario, recovery).map_or(&[][..], |set| set.variables());
        let cut = cut.normalised();
        let direction: Vec<_> =
            variables.iter().copied().zip(cut.normal.clone()).filter(|term| term.1 != 0.0).collect();
        let cap = match (self.strategy.cuts, recovery) {
            (Cuts::BigM, _) => f64::INFINITY,
            (_, true) => self.limit(scenario, &direction, &cut)?.max(cut.limit),
            (_, false) => return self.lift(direction, &cut, Some(scenario)),
        };
        self.family(
            direction,
            cap,
            vec![Conditional { switch: self.switch(scenario), when: recovery, limit: cut.limit }],
        )
    }

    /// Lifts the objective itself: no plan beats the quantile of the scenarios' own optima.
    pub fn lift_objective(&mut self) -> Result<(), Error> {
        let objective = HalfSpace::new(self.variables.iter().map(|own| own.gain).collect(), 0.0).normalised();
        let direction = objective.normal.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect();
        match self.lift(direction, &objective, None) {
            Ok(family) => self.pool.push(family),
            Err(Error::InfiniteRange { .. }) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Lists of scenarios, each to be gone through until one is violated.
    fn tasks(&self, node: &Node<'_>) -> Vec<Vec<usize>> {
        let applies = |&&i: &&usize| self.set(i, node.point[self.switch(i)] > 0.5).is_some();
        let due = self.order.iter().filter(applies).take(if node.is_leaf { usize::MAX } else { PROBES });
        let (mut tasks, mut places) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for &i in due {
            let group = self.program.scenarios[i].group.filter(|_| self.strategy.separation == Separation::ByGroup);
            let place = group.map_or(tasks.len(), |group| *places.entry(group).or_insert(tasks.len()));
            tasks.resize(tasks.len().max(place + 1), Vec::new());
            tasks[place].push(i);
        }
        tasks
    }

    /// Asks the sets about a point and pools what they say. True if it is in all that were asked.
    fn ask_sets(&mut self, node: &Node<'_>) -> Result<bool, Error> {
        let (point, mut tasks, mut violated) = (node.point, self.tasks(node), Vec::new());
        let recovers = |own: &Self, i: usize| point[own.switch(i)] > 0.5;
        // One lifted direction often cuts off many scenarios, which then need no projection. The
        // batches do not depend on the threads, so neither does the result.
        let mut batch = if self.strategy.cuts == Cuts::BigM { 64 } else { 2 };
        let is_choosy = self.strategy.separation == Separation::Recent && node.is_leaf && self.recent > 0;
        let mut later = tasks.split_off(if is_choosy { self.recent.min(tasks.len()) } else { tasks.len() });
        while !tasks.is_empty() || (violated.is_empty() && !later.is_empty()) {
            if tasks.is_empty() {
                tasks = std::mem::take(&mut later);
            }
            if node.limits.expired() {
                return Ok(false);
            }
            let first_violated = |task: Vec<usize>| {
                let verdicts = task.into_iter().map(|i| Ok((i, self.verdict(i, recovers(self, i), point)?)));
                verdicts.into_iter().find(|found| !matches!(found, Ok((_, Verdict::Inside))))
            };
            let due: Vec<_> = tasks.drain(..batch.min(tasks.len())).collect();
            let found: Vec<_> = due.into_par_iter().filter_map(first_violated).collect::<Result<_, Error>>()?;
            batch *= if found.is_empty() { 2 } else { 1 };
            let mut covered = HashSet::new();
            for (i, verdict) in found {
                violated.push(i);
                let family = match verdict {
                    _ if covered.contains(&self.switch(i)) || node.limits.expired() => continue,
                    Verdict::Outside(cut) => self.generalise(i, recovers(self, i), &cut)?,
                    Verdict::Empty => Family::never(self.switch(i), recovers(self, i)),
                    _ => continue,
                };
                covered.extend(family.switches_violated(point, self.strategy.tolerance));
                self.pool.push(family);
            }
            tasks.retain(|task| !task.iter().any(|&i| covered.contains(&self.switch(i))));
        }
        let is_violated: HashSet<usize> = violated.iter().copied().collect();
        self.order.sort_by_key(|i| !is_violated.contains(i));
        self.recent = if violated.is_empty() || !node.is_leaf { self.recent } else { violated.len() };
        Ok(violated.is_empty())
    }

    /// The cuts of the pool, from the family `first` on, that a point violates.
    fn cuts(&self, node: &Node<'_>, first: usize) -> Vec<Row> {
        let (point, kind, mut cuts) = (node.point, self.strategy.cuts, Vec::new());
        for family in &self.pool[first..] {
            let violation = family.violation(point, kind);
            if violation > LEAST_VIOLATION {
                cuts.push(tighten(family.cut(point, kind), &self.variables));
            }
            if !node.is_leaf && violation > -1.0 && family.has_integers(&self.variables) {
                let base = tighten(family.unconditional(), &self.variables);
                if base.activity(point) > base.upper - NEARLY_TIGHT {
                    cuts.extend(round(&base, &self.variables, point));
                    cuts.push(base);
                }
            }
        }
        if node.is_leaf {
            return cuts;
        }
        let mut deep: Vec<(f64, Row)> = cuts.into_iter().map(|cut| (depth(&cut, point), cut)).collect();
        deep.retain(|cut| cut.0 > WORTHWHILE_DEPTH);
        deep.sort_by(|a, b| b.0.total_cmp(&a.0));
        deep.dedup_by(|a, b| a.1 == b.1);
        deep.into_iter().take(MOST_CUTS).map(|cut| cut.1).collect()
    }
}

impl Separator for ScenarioSeparator<'_> {
    type State = ();
    type Evidence = ();
    const PATIENCE: usize = 3;
    const IS_EXACT: bool = true;

    fn separate(&mut self, node: &Node<'_>, _: &mut ()) -> Result<tree::Separation<()>, Error> {
        let (mut cuts, known, mut plan) = (self.cuts(node, 0), self.pool.len(), None);
        if cuts.is_empty() {
            if self.ask_sets(node)? && node.is_leaf {
                plan = Some(Incumbent {
                    point: node.point.to_vec(),
                    objective: node.program.objective(node.point),
                    evidence: (),
                });
            }
            cuts = self.cuts(node, known);
        }
        Ok(tree::Separation { cuts, guide: None, plan })
    }
}
