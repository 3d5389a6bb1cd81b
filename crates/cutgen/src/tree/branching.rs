//! Which integer variables are really undecided, and which of them to branch on.

use solvers::LinearProgram;

/// Rows may be broken by this much in a rounding.
const SLACK: f64 = 1e-6;

/// An integer variable that cannot be made whole without moving others.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub variable: usize,
    pub floor: f64,
    /// How far it is from the whole numbers below and above, beyond what it can move for free.
    pub distance: [f64; 2],
}

/// Pseudocost branching (Bénichou et al. 1971) with the product score (Achterberg 2007).
pub(super) struct Branching {
    /// For each integer variable, its rows and coefficients.
    columns: Vec<(usize, Vec<(usize, f64)>)>,
    /// For each variable and direction, the sum and count of the losses seen for a unit distance.
    losses: Vec<[(f64, f64); 2]>,
    all_losses: [(f64, f64); 2],
}

impl Branching {
    pub fn new(program: &LinearProgram) -> Self {
        let mut columns = vec![Vec::new(); program.variables.len()];
        for (index, row) in program.rows.iter().enumerate() {
            row.terms.iter().for_each(|&(variable, coefficient)| columns[variable].push((index, coefficient)));
        }
        let losses = vec![[(0.0, 0.0); 2]; columns.len()];
        let columns = columns.into_iter().enumerate().filter(|(j, _)| program.variables[*j].integer).collect();
        Self { columns, losses, all_losses: [(0.0, 0.0); 2] }
    }

    /// Makes whole each integer variable that can be at no cost, and gives the others. A switch
    /// that only bounds a flow is often fractional for no reason.
    pub fn round(&self, program: &LinearProgram, point: &mut [f64], for_free: bool) -> Vec<Candidate> {
        let mut activities: Vec<f64> = program.rows.iter().map(|row| row.activity(point)).collect();
        let mut candidates = Vec::new();
        for (variable, column) in &self.columns {
            let own = program.variables[*variable];
            let value = point[*variable].max(own.lower).min(own.upper);
            let mut room = [own.gain > 0.0, own.gain < 0.0].map(|costs| if costs || !for_free { 0.0 } else { 1.0 });
            for &(index, coefficient) in column {
                let slack =
                    [activities[index] - program.rows[index].lower, program.rows[index].upper - activities[index]];
                for (side, room) in room.iter_mut().enumerate() {
                    *room = (slack[side ^ usize::from(coefficient < 0.0)].max(0.0) / coefficient.abs()).min(*room);
                }
            }
            let floor = value.floor();
            let distance = [value - floor - room[0], floor + 1.0 - value - room[1]];
            if distance[0].min(distance[1]) > SLACK {
                candidates.push(Candidate { variable: *variable, floor, distance });
                continue;
            }
            // Where both ways are free, the one with more room to spare binds the others less.
            let whole = if distance[1] < distance[0] && floor < own.upper { floor + 1.0 } else { floor };
            column
                .iter()
                .for_each(|&(index, coefficient)| activities[index] += coefficient * (whole - point[*variable]));
            point[*variable] = whole;
        }
        candidates
    }

    /// Whether the variable has been branched on.
    pub fn is_contested(&self, variable: usize) -> bool {
        self.losses[variable].iter().any(|seen| seen.1 > 0.0)
    }

    /// Whether enough has been seen of the variable to trust its pseudocosts.
    pub fn is_reliable(&self, variable: usize) -> bool {
        self.losses[variable].iter().all(|seen| seen.1 >= 4.0)
    }

    pub fn record(&mut self, candidate: &Candidate, side: usize, loss: f64) {
        let unit_loss = loss.max(0.0) / candidate.distance[side].max(1e-3);
        for (sum, count) in [&mut self.losses[candidate.variable][side], &mut self.all_losses[side]] {
            *sum += unit_loss;
            *count += 1.0;
        }
    }

    /// What branching down and up is expected to cost.
    pub fn expected_losses(&self, candidate: &Candidate) -> [f64; 2] {
        let informed = self.all_losses.iter().all(|seen| seen.1 > 0.0);
        [0, 1].map(|side| {
            let own = self.losses[candidate.variable][side];
            let (sum, count) = if own.1 > 0.0 { own } else { self.all_losses[side] };
            candidate.distance[side] * if informed { (sum / count).max(1e-12) } else { 1.0 }
        })
    }

    pub fn cheaper_side(&self, candidate: &Candidate) -> usize {
        let [down, up] = self.expected_losses(candidate);
        usize::from(up <= down)
    }

    pub fn choose(&self, candidates: &[Candidate]) -> Option<Candidate> {
        let score = |candidate: &Candidate| self.expected_losses(candidate).iter().product::<f64>();
        candidates.iter().copied().max_by(|a, b| score(a).total_cmp(&score(b)))
    }
}
