use crate::error::{Error, LARGEST, check_length};
use serde::{Deserialize, Serialize};

/// The most nodes that a [`Tree`] may have.
pub const MAX_NODES: usize = 100_000_000;

/// A probability printed with three decimals is off by up to this.
const ROUNDING: f64 = 5.000_001e-4;
/// However many siblings there are, their sum must be this close to 1.
const WORST_SUM: f64 = 0.02;

/// A validated scenario tree. Nodes are numbered from the root, 0, with parents before children.
///
/// Like slices, the methods panic on a node that does not exist. It is serialised as the arrays
/// `parent` and `probability` of [`Tree::from_parents`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Arrays", into = "Arrays")]
pub struct Tree {
    /// The root is its own parent.
    parent: Vec<u32>,
    conditional: Vec<f64>,
    stage: Vec<u32>,
    /// The children of node k are `children[first_child[k]..first_child[k + 1]]`.
    first_child: Vec<u32>,
    children: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
struct Arrays {
    parent: Vec<Option<usize>>,
    probability: Vec<f64>,
}

impl Tree {
    /// Takes each node's parent, and its probability given that parent. Siblings whose
    /// probabilities sum to 1 but for rounding to three decimals are scaled to sum to 1,
    /// unless they miss it by more than 0.02.
    ///
    /// # Errors
    /// Names the first node whose parent or probability is wrong.
    pub fn from_parents(parents: &[Option<usize>], probabilities: &[f64]) -> Result<Self, Error> {
        check_length("probability", parents.len(), probabilities.len())?;
        let mut tree = Self::with_equal_probabilities(parents)?;
        if let Some(node) = probabilities.iter().position(|p| !(0.0..=1.0 + ROUNDING).contains(p)) {
            return Err(Error::BadProbability { node, value: probabilities[node] });
        }
        if (probabilities[0] - 1.0).abs() > ROUNDING {
            return Err(Error::BadRootProbability { value: probabilities[0] });
        }
        for (node, ends) in tree.first_child.windows(2).enumerate().filter(|(_, ends)| ends[0] < ends[1]) {
            let children = tree.children[ends[0] as usize..ends[1] as usize].iter().map(|&child| child as usize);
            let (count, sum) = (children.len() as f64, children.clone().map(|child| probabilities[child]).sum::<f64>());
            if (sum - 1.0).abs() > WORST_SUM.min(ROUNDING * count) {
                return Err(Error::BadProbabilitySum { node, sum });
            }
            // Probabilities that were scaled before keep their bits.
            let scale = if (sum - 1.0).abs() <= count * f64::EPSILON { 1.0 } else { sum };
            children.for_each(|child| tree.conditional[child] = probabilities[child] / scale);
        }
        Ok(tree)
    }

    /// Takes each node's parent; siblings are equally likely.
    ///
    /// # Errors
    /// Names the first node whose parent is wrong.
    pub fn with_equal_probabilities(parents: &[Option<usize>]) -> Result<Self, Error> {
        let n = parents.len();
        if !(1..=MAX_NODES).contains(&n) {
            return Err(Error::BadSize);
        }
        let (mut parent, mut stage, mut first_child) = (vec![0; n], vec![0; n], vec![0u32; n + 1]);
        for (node, &own) in parents.iter().enumerate() {
            match own {
                None if node == 0 => {}
                None => return Err(Error::SecondRoot { node }),
                Some(own) if own >= node => return Err(Error::ParentNotBefore { node, parent: own }),
                Some(own) => {
                    (parent[node], stage[node]) = (own as u32, stage[own] + 1);
                    first_child[own] += 1;
                }
            }
        }
        let mut conditional: Vec<f64> = parent.iter().map(|&own| 1.0 / f64::from(first_child[own as usize])).collect();
        conditional[0] = 1.0;
        // A counting sort: the running totals are the ends, and filling backwards makes them starts.
        (0..n).for_each(|node| first_child[node + 1] += first_child[node]);
        let mut children = vec![0; n - 1];
        for node in (1..n).rev() {
            let slot = &mut first_child[parent[node] as usize];
            *slot -= 1;
            children[*slot as usize] = node as u32;
        }
        Ok(Self { parent, conditional, stage, first_child, children })
    }

    /// A tree in which each node of stage t has `factors[t]` equally likely children.
    ///
    /// # Errors
    /// If a factor is 0, or the tree would have more than [`MAX_NODES`] nodes.
    pub fn from_branching(factors: &[usize]) -> Result<Self, Error> {
        let (mut width, mut total) = (1usize, 1usize);
        for &factor in factors {
            crate::error::require(factor > 0, "a branching factor", "be positive", 0.0)?;
            width = width.saturating_mul(factor);
            total = total.saturating_add(width);
        }
        if total > MAX_NODES {
            return Err(Error::BadSize);
        }
        let (mut parents, mut stage) = (vec![None], 0..1);
        for &factor in factors {
            let end = stage.end;
            parents.extend(stage.flat_map(|node| std::iter::repeat_n(Some(node), factor)));
            stage = end..parents.len();
        }
        Self::with_equal_probabilities(&parents)
    }

    /// The number of nodes, which is at least 1.
    pub fn node_count(&self) -> usize {
        self.parent.len()
    }

    /// `None` for the root.
    pub fn parent(&self, node: usize) -> Option<usize> {
        (node > 0).then_some(self.parent[node] as usize)
    }

    /// The children in ascending order.
    pub fn children(&self, node: usize) -> impl ExactSizeIterator<Item = usize> + DoubleEndedIterator + Clone {
        self.children[self.first_child[node] as usize..self.first_child[node + 1] as usize]
            .iter()
            .map(|&child| child as usize)
    }

    /// Whether the node ends a scenario.
    pub fn is_leaf(&self, node: usize) -> bool {
        self.first_child[node] == self.first_child[node + 1]
    }

    /// The last node of each scenario, in ascending order. They may be at different stages.
    pub fn leaves(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.node_count()).filter(|&node| self.is_leaf(node))
    }

    /// The number of steps from the root.
    pub fn stage(&self, node: usize) -> usize {
        self.stage[node] as usize
    }

    /// The number of nodes on the longest path.
    pub fn stage_count(&self) -> usize {
        1 + self.stage.iter().fold(0, |deepest, &stage| stage.max(deepest)) as usize
    }

    /// The nodes of each stage.
    pub fn stages(&self) -> Vec<Vec<usize>> {
        let mut stages = vec![Vec::new(); self.stage_count()];
        (0..self.node_count()).for_each(|node| stages[self.stage(node)].push(node));
        stages
    }

    /// The nodes from the root to `node`.
    pub fn path(&self, node: usize) -> Vec<usize> {
        let mut path: Vec<usize> = std::iter::successors(Some(node), |&at| self.parent(at)).collect();
        path.reverse();
        path
    }

    /// The probability of a node given its parent.
    pub fn conditional_probability(&self, node: usize) -> f64 {
        self.conditional[node]
    }

    /// The probability of reaching each node.
    pub fn probabilities(&self) -> Vec<f64> {
        let mut probabilities = self.conditional.clone();
        (1..self.node_count()).for_each(|node| probabilities[node] *= probabilities[self.parent[node] as usize]);
        probabilities
    }

    /// The expected sum of a value over the nodes of a scenario.
    ///
    /// # Errors
    /// If there is not one finite value for each node.
    pub fn expectation(&self, values: &[f64]) -> Result<f64, Error> {
        Ok(self.stage_expectations(values)?.iter().sum())
    }

    /// The expectation of a value at each stage. Scenarios that have ended count as 0.
    ///
    /// # Errors
    /// If there is not one finite value for each node.
    pub fn stage_expectations(&self, values: &[f64]) -> Result<Vec<f64>, Error> {
        self.check_values("value", values)?;
        let mut sums = vec![0.0; self.stage_count()];
        for (node, (probability, value)) in self.probabilities().iter().zip(values).enumerate() {
            sums[self.stage(node)] += probability * value;
        }
        Ok(sums)
    }

    pub(crate) fn check_values(&self, what: &'static str, values: &[f64]) -> Result<(), Error> {
        check_length(what, self.node_count(), values.len())?;
        values
            .iter()
            .position(|value| !(-LARGEST..=LARGEST).contains(value))
            .map_or(Ok(()), |node| Err(Error::BadValue { what, node }))
    }
}

impl TryFrom<Arrays> for Tree {
    type Error = Error;

    fn try_from(arrays: Arrays) -> Result<Self, Error> {
        Self::from_parents(&arrays.parent, &arrays.probability)
    }
}

impl From<Tree> for Arrays {
    fn from(tree: Tree) -> Self {
        Self { parent: (0..tree.node_count()).map(|node| tree.parent(node)).collect(), probability: tree.conditional }
    }
}
