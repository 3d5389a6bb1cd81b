//! Structure that does not depend on the values of the limits, and that makes the integral smaller.
//!
//! - A coordinate without a finite limit is left out, since the others are still jointly normal.
//! - The connected components of the graph with an edge wherever Rᵢⱼ ≠ 0 are independent blocks.
//! - Coordinates with Rᵢⱼ = ±1 are copies: one coordinate with the tightest of their limits.

use crate::block::Block;
use crate::error::Error;
use crate::faces::{Faces, LOWER, SignedCoordinate, UPPER};
use crate::matrix::Matrix;
use std::sync::{Arc, Mutex, PoisonError};

/// A correlation this close to ±1 is ±1 but for rounding.
const COPY_CORRELATION: f64 = 1.0 - 1e-15;

/// A standardised distribution, which remembers its layout for the last pattern of limits.
#[derive(Debug)]
pub(crate) struct Law {
    whole: Arc<Block>,
    last_layout: Mutex<Option<Arc<Layout>>>,
}

/// The independent parts of the coordinates that have a limit.
#[derive(Debug)]
pub(crate) struct Layout {
    /// Whether each coordinate has a finite limit.
    limited: Vec<bool>,
    pub parts: Vec<Part>,
}

/// One independent block, and where its coordinates are in the law.
#[derive(Debug)]
pub(crate) struct Part {
    pub block: Arc<Block>,
    /// For each coordinate of the block, the coordinates of the law that equal it. The first is not negated.
    copies: Vec<Vec<SignedCoordinate>>,
}

impl Law {
    /// For a correlation known to be semidefinite.
    pub fn new(correlation: Matrix) -> Self {
        Self::of(Block::new(correlation))
    }

    /// Refuses a correlation that is not semidefinite. The factor that shows this is kept.
    pub fn checked(correlation: Matrix) -> Result<Self, Error> {
        let factor = correlation.semidefinite_factor().map_err(|index| Error::NotPositiveSemidefinite { index })?;
        Ok(Self::of(Block::with_factor(correlation, factor)))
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

    /// An optimiser moves the limits but keeps their pattern, so the last layout and its factors are used again.
    pub fn layout(&self, faces: &Faces) -> Arc<Layout> {
        let limited: Vec<bool> = faces.heights.chunks(2).map(|pair| pair.iter().any(|h| h.is_finite())).collect();
        let mut last = self.last_layout.lock().unwrap_or_else(PoisonError::into_inner);
        match &*last {
            Some(layout) if layout.limited == limited => layout.clone(),
            _ => last.insert(Arc::new(Layout { parts: self.split(&limited), limited })).clone(),
        }
    }

    fn split(&self, limited: &[bool]) -> Vec<Part> {
        let correlation = self.correlation();
        let parts = connected_components(limited.to_vec(), |i, j| correlation[i][j] != 0.0);
        parts.iter().map(|members| self.merge_copies(members)).collect()
    }

    /// The block of these coordinates, with one coordinate for each set of copies.
    fn merge_copies(&self, members: &[usize]) -> Part {
        let correlation = self.correlation();
        let mut copies: Vec<Vec<SignedCoordinate>> = Vec::new();
        for &index in members {
            let with_first = |set: &[SignedCoordinate]| correlation[index][set[0].index];
            match copies.iter_mut().find(|set| with_first(set).abs() >= COPY_CORRELATION) {
                Some(set) => set.push(SignedCoordinate { index, negated: with_first(set) < 0.0 }),
                None => copies.push(vec![SignedCoordinate { index, negated: false }]),
            }
        }
        let size = copies.len();
        let block = if size == correlation.rows() {
            self.whole.clone()
        } else {
            let entry = |i: usize, j: usize| correlation[copies[i][0].index][copies[j][0].index];
            Arc::new(Block::new(Matrix::from_fn(size, size, entry)))
        };
        Part { block, copies }
    }
}

/// The connected components of the indices that are `unvisited`, each in ascending order, by breadth-first search.
pub(crate) fn connected_components(
    mut unvisited: Vec<bool>,
    are_linked: impl Fn(usize, usize) -> bool,
) -> Vec<Vec<usize>> {
    let mut components = Vec::new();
    for start in 0..unvisited.len() {
        if !std::mem::take(&mut unvisited[start]) {
            continue;
        }
        // The members from `expanded` on are the queue.
        let mut members = vec![start];
        let mut expanded = 0;
        while let Some(&i) = members.get(expanded) {
            for (j, is_unvisited) in unvisited.iter_mut().enumerate() {
                if *is_unvisited && are_linked(i, j) {
                    *is_unvisited = false;
                    members.push(j);
                }
            }
            expanded += 1;
        }
        members.sort_unstable();
        components.push(members);
    }
    components
}

impl Part {
    /// For each face of the block, the tightest face of the law that stands for it; the first one on a tie.
    pub fn binding_faces(&self, faces: &Faces) -> Vec<usize> {
        let mut binding = Vec::with_capacity(2 * self.copies.len());
        for set in &self.copies {
            for side in [LOWER, UPPER] {
                let mut tightest = set[0].face(side);
                for copy in set {
                    if faces.heights[copy.face(side)] < faces.heights[tightest] {
                        tightest = copy.face(side);
                    }
                }
                binding.push(tightest);
            }
        }
        binding
    }
}
