//! Structure that does not depend on the values of the limits: which coordinates matter, which are
//! copies of each other, and which are independent.

use crate::Error;
use crate::block::Block;
use crate::estimate::Faces;
use crate::matrix::Matrix;
use std::sync::{Arc, Mutex, PoisonError};

/// A correlation this close to ±1 is ±1 but for rounding.
const COPY: f64 = 1.0 - 1e-15;

/// A standardised distribution, which remembers its layout for the last pattern of limits.
#[derive(Debug)]
pub(crate) struct Law {
    whole: Arc<Block>,
    last_layout: Mutex<Option<Arc<Layout>>>,
}

/// The independent parts of the coordinates that have a limit.
#[derive(Debug)]
pub(crate) struct Layout {
    limited: Vec<bool>,
    pub parts: Vec<Part>,
}

#[derive(Debug)]
pub(crate) struct Part {
    pub block: Arc<Block>,
    /// For each coordinate of the block, the coordinates of the law that equal it up to sign, each
    /// with whether it is negated.
    copies: Vec<Vec<(usize, bool)>>,
}

impl Law {
    /// For a correlation known to be semidefinite.
    pub fn new(correlation: Matrix) -> Self {
        Self::of(Block::new(correlation))
    }

    pub fn checked(correlation: Matrix) -> Result<Self, Error> {
        match correlation.semidefinite_factor() {
            (_, Some(index)) => Err(Error::NotPositiveSemidefinite { index }),
            (factor, None) => Ok(Self::of(Block::with_factor(correlation, factor))),
        }
    }

    fn of(whole: Block) -> Self {
        Self { whole: Arc::new(whole), last_layout: Mutex::default() }
    }

    pub fn correlation(&self) -> &Matrix {
        &self.whole.correlation
    }

    pub fn factor(&self) -> &Matrix {
        self.whole.factor()
    }

    pub fn layout(&self, faces: &Faces) -> Arc<Layout> {
        let limited: Vec<bool> = faces.0.chunks(2).map(|pair| pair.iter().any(|h| h.is_finite())).collect();
        let mut last = self.last_layout.lock().unwrap_or_else(PoisonError::into_inner);
        match &*last {
            Some(layout) if layout.limited == limited => layout.clone(),
            _ => last.insert(Arc::new(Layout { parts: self.split(&limited), limited })).clone(),
        }
    }

    fn split(&self, limited: &[bool]) -> Vec<Part> {
        let correlation = self.correlation();
        let parts = connected(limited.to_vec(), |i, j| correlation[i][j] != 0.0);
        parts.iter().map(|members| self.merge_copies(members)).collect()
    }

    fn merge_copies(&self, members: &[usize]) -> Part {
        let correlation = self.correlation();
        let mut copies: Vec<Vec<(usize, bool)>> = Vec::new();
        for &i in members {
            match copies.iter_mut().find(|group| correlation[i][group[0].0].abs() >= COPY) {
                Some(group) => group.push((i, correlation[i][group[0].0] < 0.0)),
                None => copies.push(vec![(i, false)]),
            }
        }
        let n = copies.len();
        let block = if n == correlation.rows {
            self.whole.clone()
        } else {
            Arc::new(Block::new(Matrix::from_fn(n, n, |i, j| correlation[copies[i][0].0][copies[j][0].0])))
        };
        Part { block, copies }
    }
}

/// The connected components of the indices that are `open`, each in ascending order.
pub(crate) fn connected(mut open: Vec<bool>, are_linked: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut components = Vec::new();
    for start in 0..open.len() {
        if !std::mem::take(&mut open[start]) {
            continue;
        }
        let mut members = vec![start];
        let mut visited = 0;
        while let Some(&i) = members.get(visited) {
            members.extend((0..open.len()).filter(|&j| are_linked(i, j) && std::mem::take(&mut open[j])));
            visited += 1;
        }
        members.sort_unstable();
        components.push(members);
    }
    components
}

impl Part {
    /// For each face of the block, the tightest face of the law that stands for it.
    pub fn binding_faces(&self, faces: &Faces) -> Vec<usize> {
        let tightest = |group: &[(usize, bool)], side: usize| {
            let candidates = group.iter().map(|&(i, negated)| 2 * i + (side ^ usize::from(negated)));
            candidates.fold(2 * group[0].0 + side, |best, face| if faces.0[face] < faces.0[best] { face } else { best })
        };
        self.copies.iter().flat_map(|group| [tightest(group, 0), tightest(group, 1)]).collect()
    }
}
