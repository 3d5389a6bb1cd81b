//! Closed intervals of real numbers.

/// The numbers from `lower` to `upper`. Either may be infinite.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn at_least(lower: f64) -> Self {
        Self::new(lower, f64::INFINITY)
    }

    pub fn at_most(upper: f64) -> Self {
        Self::new(f64::NEG_INFINITY, upper)
    }

    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// So many equal parts, in ascending order.
    pub fn cells(self, count: usize) -> impl Iterator<Item = Self> {
        let edge = move |index: usize| {
            if index == count { self.upper } else { self.lower + self.width() * index as f64 / count as f64 }
        };
        (0..count).map(move |index| Self::new(edge(index), edge(index + 1)))
    }

    /// Intersects with `lower..=upper`. If nothing is left, the end that is nearest to it stays.
    pub fn narrow(&mut self, lower: f64, upper: f64) {
        self.upper = self.upper.min(upper).max(self.lower);
        self.lower = self.lower.max(lower).min(self.upper);
    }
}
