//! How much memory a check has taken, as the operating system sees it.

use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};

/// Used where the system does not say how much memory it has.
const FALLBACK_LIMIT: u64 = 2 << 30;

pub(super) struct Gauge {
    /// `None` where the system cannot be asked.
    source: Option<(System, Pid)>,
    limit: u64,
}

impl Gauge {
    /// Without a `limit`, half of what is available now, in the container if there is one.
    pub fn new(limit: Option<u64>) -> Self {
        let mut system = System::new().ok();
        let limit = limit.unwrap_or_else(|| {
            let Some(system) = &mut system else { return FALLBACK_LIMIT };
            system.refresh_memory();
            let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
            match system.available_memory().min(container) {
                0 => FALLBACK_LIMIT,
                available => available / 2,
            }
        });
        Self { source: system.zip(sysinfo::get_current_pid().ok()), limit }
    }

    /// Whether the process's resident memory is past the limit.
    pub fn is_exceeded(&mut self) -> bool {
        let Some((system, process)) = &mut self.source else { return false };
        let memory_only = ProcessRefreshKind::nothing().without_tasks().with_memory();
        let ours = ProcessesToUpdate::Some(&[*process]);
        system.refresh_processes_specifics(ours, false, memory_only);
        system.process(*process).is_some_and(|process| process.memory() > self.limit)
    }
}
