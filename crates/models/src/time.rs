//! Sharing one time limit among several solves.

use crate::Settings;
use cutgen::Countdown;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// How long the steps that turn what was found into a plan may go on after the deadline.
const GRACE: Duration = Duration::from_millis(300);

/// A deadline, and one [`GRACE`] after it for all such steps together. That is counted from when the deadline is first
/// seen to have passed, so that it also follows an interrupt.
pub(crate) struct Overtime<'a> {
    pub deadline: Countdown<'a>,
    begun: OnceLock<Instant>,
}

impl<'a> Overtime<'a> {
    pub fn after(deadline: Countdown<'a>) -> Self {
        Self { deadline, begun: OnceLock::new() }
    }

    /// When a step that starts now has to end.
    pub fn end(&self) -> Countdown<'a> {
        let used =
            if self.deadline.expired() { self.begun.get_or_init(Instant::now).elapsed() } else { Duration::ZERO };
        self.deadline.extended_by(GRACE.saturating_sub(used))
    }

    pub fn is_over(&self) -> bool {
        self.deadline.expired() && self.end().expired()
    }

    /// `None` once it is over, to leave a step by `?`.
    pub fn go_on(&self) -> Option<()> {
        (!self.is_over()).then_some(())
    }
}

/// The settings with what is left until a deadline.
pub(crate) fn with_time_of(settings: &Settings, deadline: Countdown<'_>) -> Settings {
    let mut settings = settings.clone();
    settings.time_limit = deadline.time_left();
    settings
}
