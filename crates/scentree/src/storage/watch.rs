//! Asks the caller whether to stop, so seldom that it costs nothing.

/// Nodes that are worked on between two questions: about a millisecond.
const WORK_BETWEEN_QUESTIONS: usize = 8192;

pub(super) struct Watch<'a> {
    stop: &'a dyn Fn() -> bool,
    work: usize,
}

impl<'a> Watch<'a> {
    pub fn new(stop: &'a dyn Fn() -> bool) -> Self {
        Self { stop, work: 0 }
    }

    /// Takes the number of nodes that were just worked on.
    pub fn says_stop(&mut self, nodes: usize) -> bool {
        self.work += nodes;
        self.work >= WORK_BETWEEN_QUESTIONS && {
            self.work = 0;
            (self.stop)()
        }
    }
}
