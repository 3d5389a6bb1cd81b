//! Makes a run of HiGHS end on time.
//!
//! HiGHS looks at its clock and at our flags only now and then: in presolve and at the root of a large integer program, not
//! for half a minute. So a long run gets a thread of its own, and tells us of each point and bound as it goes. If it does
//! not stop when asked, we return the last of those, and the thread ends by itself at its next look.

use super::claim::{self, Claim, Reading};
use super::raw::{Listener, SendModel, Sighting};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The time between two looks at the flags.
const POLL: Duration = Duration::from_millis(10);
/// How long HiGHS may take to stop.
const GRACE: Duration = Duration::from_millis(200);
/// As much as a main thread has. HiGHS recurses.
const STACK_BYTES: usize = 8 << 20;

/// When a solve has to end, over all its runs.
#[derive(Clone, Copy)]
pub(super) struct Stop<'a> {
    pub at: Option<Instant>,
    pub flags: [Option<&'a AtomicBool>; 2],
}

/// What a run on its own thread and its caller tell each other.
#[derive(Default)]
struct Shared {
    must_stop: AtomicBool,
    sighting: Mutex<Sighting>,
}

impl Stop<'_> {
    pub fn time_left(&self) -> Option<Duration> {
        self.at.map(|at| at.saturating_duration_since(Instant::now()))
    }

    pub fn is_due(&self) -> bool {
        self.is_flagged() || self.time_left() == Some(Duration::ZERO)
    }

    fn is_flagged(&self) -> bool {
        self.flags.iter().flatten().any(|flag| flag.load(Ordering::Relaxed))
    }

    /// As [`claim::run`]. A run that `may_be_long` is not waited for.
    pub fn run(&self, model: SendModel, reading: Reading, may_be_long: bool) -> (Option<SendModel>, Claim) {
        let has_flags = self.flags.iter().any(Option::is_some);
        if may_be_long && (has_flags || self.at.is_some()) {
            return self.run_apart(model, reading);
        }
        let listener = Listener { must_stop: &|| self.is_flagged(), sighting: None };
        claim::run(model, has_flags.then_some(&listener), reading)
    }

    fn run_apart(&self, model: SendModel, reading: Reading) -> (Option<SendModel>, Claim) {
        let shared = Arc::new(Shared { must_stop: self.is_flagged().into(), ..Shared::default() });
        let (sender, receiver) = mpsc::channel();
        let of_run = Arc::clone(&shared);
        let work = move || {
            let must_stop = || of_run.must_stop.load(Ordering::Relaxed);
            let listener = Listener { must_stop: &must_stop, sighting: Some(&of_run.sighting) };
            // Nobody may be waiting any more.
            let _ = sender.send(claim::run(model, Some(&listener), reading));
        };
        if std::thread::Builder::new().name("highs".into()).stack_size(STACK_BYTES).spawn(work).is_err() {
            return (None, Claim::Nothing);
        }

        let mut asked_at = None;
        while asked_at.is_none_or(|asked_at: Instant| asked_at.elapsed() < GRACE) {
            match receiver.recv_timeout(POLL) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Disconnected) => return (None, Claim::Nothing),
                Err(RecvTimeoutError::Timeout) if self.is_due() => {
                    shared.must_stop.store(true, Ordering::Relaxed);
                    asked_at.get_or_insert_with(Instant::now);
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        let Sighting { values, bound } =
            std::mem::take(&mut *shared.sighting.lock().unwrap_or_else(PoisonError::into_inner));
        (None, Claim::Stopped { values, bound: bound.unwrap_or(f64::INFINITY) })
    }
}
