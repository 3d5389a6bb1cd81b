//! From separate scenarios to a tree.

use crate::error::{Error, LARGEST, check_length, require};
use crate::selection::select;
use crate::tree::Tree;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;

/// Scenarios of equal length, such as years of history or samples of a process.
///
/// The distance between two is the sum over the stages of the Euclidean distance between their
/// values. The first stage becomes the root; if the scenarios differ there, the most central one
/// gives its value, and that counts as distance lost whatever the tolerance.
#[derive(Debug, Clone, PartialEq)]
pub struct Fan {
    scenarios: Vec<Vec<f64>>,
    probabilities: Vec<f64>,
    width: usize,
}

/// How far to reduce a [`Fan`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Size {
    /// To at most this many scenarios.
    Scenarios(usize),
    /// Keep adding scenarios until no more than this distance is lost.
    Tolerance(f64),
}

/// A tree made from a [`Fan`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reduction {
    /// The tree, numbered stage by stage.
    pub tree: Tree,
    /// The values of each node in turn, as many for each as a stage of the fan has.
    pub values: Vec<f64>,
    /// The leaf that stands for each scenario of the fan.
    pub leaves: Vec<usize>,
    /// The expected distance between a scenario and the path that stands for it. It bounds the
    /// Kantorovich distance between the fan and the tree.
    pub distance: f64,
}

impl Fan {
    /// Equally likely scenarios with one value at each stage.
    ///
    /// # Errors
    /// If there is none, or one is empty, differs in length or has a value that is not finite.
    pub fn new(scenarios: Vec<Vec<f64>>) -> Result<Self, Error> {
        let length = scenarios.first().map(Vec::len).filter(|&length| length > 0).ok_or(Error::BadSize)?;
        for (scenario, values) in scenarios.iter().enumerate() {
            if values.len() != length {
                return Err(Error::BadScenario { scenario, cause: "differs in length from the first" });
            }
            if !values.iter().all(|value| value.abs() <= LARGEST) {
                return Err(Error::BadScenario {
                    scenario,
                    cause: "has a value that is NaN, infinite or above 1e30 in size",
                });
            }
        }
        Ok(Self { probabilities: vec![1.0 / scenarios.len() as f64; scenarios.len()], scenarios, width: 1 })
    }

    /// Makes the scenarios as likely as these weights, which need not sum to 1.
    ///
    /// # Errors
    /// If there is not one positive, finite weight for each scenario.
    pub fn with_weights(self, weights: &[f64]) -> Result<Self, Error> {
        check_length("weights", self.scenarios.len(), weights.len())?;
        if let Some(scenario) =
            weights.iter().position(|weight| !(weight.is_normal() && (0.0..=LARGEST).contains(weight)))
        {
            return Err(Error::BadScenario { scenario, cause: "has a weight that is not a positive number" });
        }
        let total: f64 = weights.iter().sum();
        Ok(Self {
            probabilities: weights.iter().map(|weight| (weight / total).max(f64::MIN_POSITIVE)).collect(),
            ..self
        })
    }

    /// Reads each scenario as `width` values for one stage, then as many for the next.
    ///
    /// # Errors
    /// If the width does not divide the length of the scenarios.
    pub fn with_width(self, width: usize) -> Result<Self, Error> {
        require(
            self.scenarios[0].len().is_multiple_of(width),
            "the width",
            "divide the length of the scenarios",
            width as f64,
        )?;
        Ok(Self { width, ..self })
    }

    /// Every scenario as its own branch from the root.
    ///
    /// # Errors
    /// If the tree would be too large.
    pub fn to_tree(&self) -> Result<Reduction, Error> {
        self.grow(|_, _, _| (0..self.scenarios.len()).collect())
    }

    /// Keeps some scenarios whole, each a branch from the root, and gives them the probability of
    /// their neighbours: forward selection (Heitsch and Römisch 2003).
    ///
    /// # Errors
    /// If the size is 0 or the tolerance negative.
    pub fn select(&self, size: Size) -> Result<Reduction, Error> {
        let (most, tolerance) = size.limits()?;
        let mut kept = None;
        self.grow(|_, groups, lost| {
            let distance = |a, b| self.distance(a, b, 1..self.stage_count());
            kept.get_or_insert_with(|| select(groups, &self.probabilities, distance, most, (tolerance - lost).max(0.0)))
                .clone()
        })
    }

    /// Bundles scenarios for as long as they are alike, so that the tree branches as information
    /// arrives: forward tree construction (Heitsch and Römisch 2009). Each stage gets an equal part
    /// of the tolerance that is left, or of the branchings; so with a size, the early stages lose
    /// distance even if every scenario gets its own leaf.
    ///
    /// # Errors
    /// If the size is 0 or the tolerance negative.
    pub fn construct(&self, size: Size) -> Result<Reduction, Error> {
        let (most, tolerance) = size.limits()?;
        let stages = self.stage_count();
        self.grow(|stage, groups, lost| {
            let most = 1 + (most - 1).saturating_mul(stage).div_ceil(stages - 1);
            let tolerance = (tolerance - lost).max(0.0) / (stages - stage) as f64;
            select(groups, &self.probabilities, |a, b| self.distance(a, b, stage..stage + 1), most, tolerance)
        })
    }

    fn stage_count(&self) -> usize {
        self.scenarios[0].len() / self.width
    }

    fn at(&self, scenario: usize, stages: Range<usize>) -> &[f64] {
        &self.scenarios[scenario][stages.start * self.width..stages.end * self.width]
    }

    fn distance(&self, a: usize, b: usize, stages: Range<usize>) -> f64 {
        let (a, b) = (self.at(a, stages.clone()), self.at(b, stages));
        if self.width == 1 {
            return a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum();
        }
        let norm = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        a.chunks(self.width).zip(b.chunks(self.width)).map(norm).sum()
    }

    /// Builds the tree stage by stage. From stage 1 on, `split` is given the stage, the scenarios of
    /// each node before it and the distance lost so far, and says which scenario stands for each.
    fn grow(&self, mut split: impl FnMut(usize, &[Vec<usize>], f64) -> Vec<usize>) -> Result<Reduction, Error> {
        let mass = |members: &[usize]| members.iter().map(|&own| self.probabilities[own]).sum::<f64>();
        let (mut parents, mut probabilities, mut values, mut distance) = (Vec::new(), Vec::new(), Vec::new(), 0.0);
        let mut groups = vec![(0..self.scenarios.len()).collect::<Vec<usize>>()];
        let mut leaves = vec![0; self.scenarios.len()];
        for stage in 0..self.stage_count() {
            let kept = match stage {
                0 if self.scenarios.iter().all(|own| own[..self.width] == *self.at(0, 0..1)) => vec![0; leaves.len()],
                0 => select(&groups, &self.probabilities, |a, b| self.distance(a, b, 0..1), 1, 0.0),
                _ => split(stage, &groups, distance),
            };
            for group in std::mem::take(&mut groups) {
                let (parent, parent_mass) = ((stage > 0).then(|| leaves[group[0]]), mass(&group));
                let mut children: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
                group.into_iter().for_each(|own| children.entry(kept[own]).or_default().push(own));
                for (centre, members) in children {
                    for &own in &members {
                        distance += self.probabilities[own] * self.distance(centre, own, stage..stage + 1);
                        leaves[own] = parents.len();
                    }
                    parents.push(parent);
                    probabilities.push(mass(&members) / parent_mass);
                    values.extend(self.at(centre, stage..stage + 1));
                    groups.push(members);
                }
            }
        }
        Ok(Reduction { tree: Tree::from_parents(&parents, &probabilities)?, values, leaves, distance })
    }
}

impl Size {
    fn limits(self) -> Result<(usize, f64), Error> {
        match self {
            Self::Scenarios(most) => {
                require(most > 0, "the number of scenarios", "be positive", 0.0).map(|()| (most, 0.0))
            }
            Self::Tolerance(tolerance) => require(tolerance >= 0.0, "the tolerance", "not be negative", tolerance)
                .map(|()| (usize::MAX, tolerance)),
        }
    }
}
