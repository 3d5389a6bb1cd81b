use solvers::{Highs, Outcome};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A flag that another thread or a signal handler sets to end a solve as if its time had run out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interrupt(pub &'static AtomicBool);

impl PartialEq for Interrupt {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

/// When a running solve has to return; from [`Settings::deadline`](crate::Settings::deadline).
/// The default is never.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Deadline {
    pub(crate) at: Option<Instant>,
    pub(crate) interrupt: Option<Interrupt>,
}

impl Deadline {
    /// The time that is left, or `None` if there is no limit.
    pub fn time_left(&self) -> Option<Duration> {
        if self.interrupt.is_some_and(|flag| flag.0.load(Ordering::Relaxed)) {
            return Some(Duration::ZERO);
        }
        self.at.map(|at| at.saturating_duration_since(Instant::now()))
    }

    /// Whether the time has run out, or the solve was interrupted.
    pub fn expired(&self) -> bool {
        self.time_left() == Some(Duration::ZERO)
    }

    /// Runs HiGHS until this deadline.
    ///
    /// # Errors
    /// If HiGHS gives up.
    pub fn solve(&self, highs: &mut Highs) -> Result<Outcome, solvers::Error> {
        self.interrupt.map(|flag| highs.set_interrupt(flag.0)).transpose()?;
        highs.solve(self.time_left())
    }

    /// A later deadline for work that must still be done, counted from now if this one has passed.
    pub(crate) fn extended_by(self, grace: Duration) -> Self {
        if self.expired() {
            Self { at: Some(Instant::now() + grace), interrupt: None }
        } else {
            Self { at: self.at.and_then(|at| at.checked_add(grace)), ..self }
        }
    }

    /// The deadline at half of the time that is left.
    #[must_use]
    pub fn halfway(self) -> Self {
        let now = Instant::now();
        Self { at: self.at.map(|at| now + at.saturating_duration_since(now) / 2), ..self }
    }
}
