//! How long after its time limit, and after an interrupt, each method of each model returns.
//!
//! Each is run at its usual size and at ten times that. A word as the argument picks the rows that have it.

mod jobs;

use models::Settings;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const LIMIT: Duration = Duration::from_secs(2);
const INTERRUPT: Duration = Duration::from_millis(300);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    println!("| solve | s, with a limit of {LIMIT:?} | plan | bound | s, interrupted after {INTERRUPT:?} |");
    println!("|---|---|---|---|---|");
    for times in [1, 10] {
        let jobs = jobs::all(times)?.into_iter().chain(jobs::extensive_forms(times)?);
        for jobs::Job { name, solve } in jobs.filter(|job| job.name.contains(&wanted)) {
            let start = Instant::now();
            let found = solve(&Settings::default().with_gap(0.0).with_time_limit(LIMIT));
            let limited = start.elapsed().as_secs_f64();

            let flag = Arc::new(AtomicBool::new(false));
            let (settings, start) =
                (Settings::default().with_gap(0.0).with_shared_interrupt(flag.clone()), Instant::now());
            std::thread::spawn(move || {
                std::thread::sleep(INTERRUPT);
                flag.store(true, Ordering::Relaxed);
            });
            solve(&settings);
            let interrupted = start.elapsed().as_secs_f64();
            let [plan, bound] = [found.objective, found.bound].map(|value| if value.is_some() { "yes" } else { "no" });
            println!("| {name} | {limited:.2} | {plan} | {bound} | {interrupted:.2} |");
        }
    }
    Ok(())
}
