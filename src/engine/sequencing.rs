//! Bounds on the length of a job-shop schedule. Knows nothing of nets.
//!
//! An operation has a *head*, before which it cannot start, and a *tail*, which must pass after it.
//! The rules are those of Carlier and Pinson (*Management Science* 35, 1989).

use smallvec::SmallVec;

use crate::net::Time;

/// Propagation stops after this many rounds, which only weakens it.
const MAX_ROUNDS: usize = 12;
const HEAD: usize = 0;
const TAIL: usize = 1;

#[derive(Clone, Copy, Debug)]
pub(super) struct Operation {
    /// `None` for a plain wait.
    pub machine: Option<usize>,
    pub length: Time,
}

struct Task {
    /// Its head and its tail.
    margins: [Time; 2],
    length: Time,
    /// Whether it starts a job, and so is under way.
    is_first: bool,
}

pub(super) struct Schedule {
    /// Job after job.
    tasks: Vec<Task>,
    machines: Vec<Vec<usize>>,
}

impl Schedule {
    pub fn new(machines: usize) -> Self {
        Self { tasks: Vec::new(), machines: vec![Vec::new(); machines] }
    }

    pub fn len(&self) -> usize {
        self.tasks.len()
    }

    pub fn clear(&mut self) {
        self.tasks.clear();
        self.machines.iter_mut().for_each(Vec::clear);
    }

    /// The first operation already holds its machine.
    pub fn add_job(&mut self, operations: impl Iterator<Item = Operation>) {
        for (index, Operation { machine, length }) in operations.enumerate() {
            if index == 0 || length > 0 {
                machine
                    .into_iter()
                    .for_each(|machine| self.machines[machine].push(self.tasks.len()));
                self.tasks.push(Task { margins: [0; 2], length, is_first: index == 0 });
            }
        }
    }

    /// The greatest, over sets of one machine's operations, of least head, work and least tail.
    pub fn least_length(&mut self) -> Time {
        self.wait_for_machines();
        let mut least = self.follow_jobs();
        for machine in &mut self.machines {
            machine.sort_unstable_by_key(|task| self.tasks[*task].margins[HEAD]);
            for tail in machine.iter().map(|task| self.tasks[*task].margins[TAIL]) {
                let mut work = 0;
                for task in machine.iter().rev().map(|task| &self.tasks[*task]) {
                    if task.margins[TAIL] >= tail {
                        work += task.length;
                        least = least.max(task.margins[HEAD] + work + tail);
                    }
                }
            }
        }
        least
    }

    /// False only if no schedule ends within `time`.
    pub fn may_fit(&mut self, time: Time) -> bool {
        self.wait_for_machines();
        for _ in 0..MAX_ROUNDS {
            let mut changed = false;
            if self.follow_jobs() > time {
                return false;
            }
            for (machine, side) in
                (0..self.machines.len()).flat_map(|machine| [(machine, HEAD), (machine, TAIL)])
            {
                let Some(raised) = self.find_edges(machine, side, time) else { return false };
                changed |= raised;
            }
            if !changed {
                break;
            }
        }
        true
    }

    fn wait_for_machines(&mut self) {
        for machine in &self.machines {
            let under_way =
                machine.iter().map(|task| &self.tasks[*task]).filter(|task| task.is_first);
            let busy = under_way.map(|task| task.length).max().unwrap_or(0);
            for &task in machine {
                self.tasks[task].margins[HEAD] = if self.tasks[task].is_first { 0 } else { busy };
            }
        }
    }

    /// Passes heads forward and tails back along each job, and returns the longest.
    fn follow_jobs(&mut self) -> Time {
        let mut longest = 0;
        for job in self.tasks.chunk_by_mut(|_, next| !next.is_first) {
            let pass = |reached: Time, task: &mut Task, side: usize| {
                task.margins[side] = task.margins[side].max(reached);
                task.margins[side] + task.length
            };
            job.iter_mut().fold(0, |reached, task| pass(reached, task, HEAD));
            job.iter_mut().rev().fold(0, |reached, task| pass(reached, task, TAIL));
            longest = job
                .iter()
                .map(|task| task.margins[HEAD] + task.length + task.margins[TAIL])
                .fold(longest, Time::max);
        }
        longest
    }

    /// An operation that cannot fit before the end of a set of others comes after them all. Raises
    /// such heads, or in mirror image tails, and returns whether any; `None` if a set cannot fit.
    fn find_edges(&mut self, machine: usize, side: usize, time: Time) -> Option<bool> {
        let (order, tasks) = (&mut self.machines[machine], &mut self.tasks);
        order.sort_unstable_by_key(|task| tasks[*task].margins[side]);
        let window = |task: &usize| {
            let Task { margins, length, .. } = tasks[*task];
            (margins[side], length, time - margins[1 - side])
        };
        let windows: SmallVec<[(Time, Time, Time); 32]> = order.iter().map(window).collect();
        let mut ends: SmallVec<[Time; 32]> = windows.iter().map(|_| 0).collect();
        let mut changed = false;
        for (own, &(own_start, own_length, due)) in windows.iter().enumerate() {
            // Of the operations due by then: their work, and how soon those from each one on can end.
            let (mut work, mut end) = (0, 0);
            for (index, &(start, length, deadline)) in windows.iter().enumerate().rev() {
                if deadline <= due {
                    work += length;
                    end = end.max(start + work);
                }
                ends[index] = end;
            }
            if end > due {
                return None;
            }
            let mut crowded = 0;
            for (index, &(start, length, deadline)) in windows.iter().enumerate() {
                let mut earliest = 0;
                if index != own && start + length + own_length > due {
                    earliest = own_start + own_length;
                }
                if deadline <= due {
                    crowded = crowded.max(start + work);
                    work -= length;
                } else if crowded + length > due {
                    earliest = earliest.max(end);
                } else if start + work + length > due {
                    earliest = earliest.max(ends[index]);
                }
                let margin = &mut tasks[order[index]].margins[side];
                changed |= earliest > *margin;
                *margin = earliest.max(*margin);
            }
        }
        Some(changed)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Tries every order, starting each operation as early as it can.
    fn shortest(jobs: &mut [(Time, &[Operation])], machines: [Time; 3]) -> Time {
        let mut best = None;
        for job in 0..jobs.len() {
            let before @ (ready, [next, rest @ ..]) = jobs[job] else { continue };
            let end = ready.max(next.machine.map_or(0, |machine| machines[machine])) + next.length;
            let mut later = machines;
            next.machine.into_iter().for_each(|machine| later[machine] = end);
            jobs[job] = (end, rest);
            best = best.into_iter().chain([shortest(jobs, later)]).min();
            jobs[job] = before;
        }
        best.unwrap_or_else(|| jobs.iter().map(|job| job.0).max().unwrap_or(0))
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn no_bound_passes_the_shortest_schedule(
            jobs in prop::collection::vec(prop::collection::vec((prop::option::weighted(0.9, 0..3usize), 1..9i64), 1..3), 2..6),
        ) {
            let operations = |job: &Vec<(Option<usize>, Time)>| job.iter().map(|&(machine, length)| Operation { machine, length }).collect();
            let jobs: Vec<Vec<Operation>> = jobs.iter().map(operations).collect();
            let best = shortest(&mut jobs.iter().map(|job| (0, job.as_slice())).collect::<Vec<_>>(), [0; 3]);
            let loaded = || {
                let (mut schedule, waiting) = (Schedule::new(3), Operation { machine: None, length: 0 });
                jobs.iter().for_each(|job| schedule.add_job([waiting].into_iter().chain(job.iter().copied())));
                schedule
            };
            let least = loaded().least_length();
            prop_assert!(least <= best && loaded().may_fit(best) && !loaded().may_fit(least - 1));
        }
    }
}
