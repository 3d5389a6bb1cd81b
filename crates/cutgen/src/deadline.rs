//! When a running solve has to return: at its time limit, or once a flag is set.

use solvers::{ConicOutcome, ConicProgram, Highs, Outcome};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A flag that another thread or a signal handler sets to end a solve as if its time had run out.
/// `Shared` is an `Arc` in the settings, and a reference to that in a running solve.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Interrupt<Shared> {
    Static(&'static AtomicBool),
    Shared(Shared),
}

impl Interrupt<Arc<AtomicBool>> {
    pub fn borrowed(&self) -> Interrupt<&Arc<AtomicBool>> {
        match self {
            Self::Static(flag) => Interrupt::Static(flag),
            Self::Shared(flag) => Interrupt::Shared(flag),
        }
    }
}

impl<'a> Interrupt<&'a Arc<AtomicBool>> {
    fn owned(self) -> Interrupt<Arc<AtomicBool>> {
        match self {
            Self::Static(flag) => Interrupt::Static(flag),
            Self::Shared(flag) => Interrupt::Shared(Arc::clone(flag)),
        }
    }

    fn flag(self) -> &'a AtomicBool {
        match self {
            Self::Static(flag) => flag,
            Self::Shared(flag) => flag,
        }
    }
}

/// Two interrupts are equal if they are the same flag, whether or not it is set.
impl PartialEq for Interrupt<&Arc<AtomicBool>> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.flag(), other.flag())
    }
}

impl PartialEq for Interrupt<Arc<AtomicBool>> {
    fn eq(&self, other: &Self) -> bool {
        self.borrowed() == other.borrowed()
    }
}

/// When a running solve has to return; from [`Settings::countdown`](crate::Settings::countdown),
/// whose interrupt flag it borrows. The default is never.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Countdown<'a> {
    pub(crate) at: Option<Instant>,
    pub(crate) interrupt: Option<Interrupt<&'a Arc<AtomicBool>>>,
}

/// A [`Countdown`] that borrows nothing.
pub type Deadline = Countdown<'static>;

impl Countdown<'_> {
    /// The time that is left, or `None` if there is no limit.
    pub fn time_left(&self) -> Option<Duration> {
        if self.interrupt.is_some_and(|interrupt| interrupt.flag().load(Ordering::Relaxed)) {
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
    /// None at present.
    pub fn solve(&self, highs: &mut Highs) -> Result<Outcome, solvers::Error> {
        match self.interrupt {
            Some(interrupt) => highs.solve_until(self.time_left(), interrupt.flag()),
            None => highs.solve(self.time_left()),
        }
    }

    /// Solves a conic program until this deadline, at which it is undecided.
    ///
    /// # Errors
    /// If the program is not well formed.
    pub fn maximise(&self, program: &ConicProgram) -> Result<ConicOutcome, solvers::Error> {
        if self.expired() { Ok(ConicOutcome::Undecided) } else { program.maximise_until(self.stop_test()) }
    }

    /// The deadline at half of the time that is left.
    #[must_use]
    pub fn halfway(self) -> Self {
        self.at_share(0.5)
    }

    /// The same for any share up to 1.
    pub(crate) fn at_share(self, share: f64) -> Self {
        let now = Instant::now();
        Self { at: self.at.map(|at| now + at.saturating_duration_since(now).mul_f64(share)), ..self }
    }

    /// A later deadline for work that must still be done. If this one has passed, the grace is counted
    /// from now, and the interrupt flag no longer counts.
    #[must_use]
    pub fn extended_by(self, grace: Duration) -> Self {
        if self.expired() {
            Self { at: Some(Instant::now() + grace), interrupt: None }
        } else {
            Self { at: self.at.and_then(|at| at.checked_add(grace)), ..self }
        }
    }

    /// [`Self::expired`] as a test that borrows nothing, for a solver or the settings of a probability.
    pub(crate) fn stop_test(self) -> impl Fn() -> bool + Send + Sync + 'static + use<> {
        let (at, interrupt) = (self.at, self.interrupt.map(Interrupt::owned));
        move || Countdown { at, interrupt: interrupt.as_ref().map(Interrupt::borrowed) }.expired()
    }
}
