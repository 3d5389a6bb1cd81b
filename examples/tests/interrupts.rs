//! Every method stops soon after an interrupt. The clock is the number of bytes that it has asked for, so a busy machine
//! changes nothing. A time limit is read by the same `Countdown`, at the same places.

#[path = "../../benches/limits/jobs.rs"]
mod jobs;

use models::{Settings, Status};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

static WORK: AtomicUsize = AtomicUsize::new(0);
static ALLOWED: AtomicUsize = AtomicUsize::new(usize::MAX);
static INTERRUPT: AtomicBool = AtomicBool::new(false);

struct Clock;

#[allow(unsafe_code)]
// SAFETY: every call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for Clock {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if WORK.fetch_add(layout.size(), Relaxed) >= ALLOWED.load(Relaxed) {
            INTERRUPT.store(true, Relaxed);
        }
        // SAFETY: the caller keeps the rules of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the rules of `dealloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static CLOCK: Clock = Clock;

/// The work after which the flag is set: at once, among the first programs, and well into the search.
const MOMENTS: [usize; 3] = [0, 32 << 20, 256 << 20];
/// What the busiest of these solves asks for in about a second. Finishing a plan takes a quarter of that or less.
const MOST_AFTERWARDS: usize = 1 << 30;

#[test]
fn little_work_follows_an_interrupt() {
    // Pumped storage asks for its memory at the start. The tests of `scentree` count its steps.
    let jobs = jobs::all(1).unwrap().into_iter().filter(|job| !job.name.starts_with("pumped_storage"));
    for jobs::Job { name, solve } in jobs {
        for moment in MOMENTS {
            WORK.store(0, Relaxed);
            ALLOWED.store(moment, Relaxed);
            INTERRUPT.store(false, Relaxed);
            let found = solve(&Settings::default().with_gap(0.0).with_interrupt(&INTERRUPT));
            let afterwards = WORK.load(Relaxed).saturating_sub(moment);
            assert!(
                found.status == Status::TimeLimit && afterwards <= MOST_AFTERWARDS,
                "{name}: {afterwards} {found:?}"
            );
        }
    }
}
