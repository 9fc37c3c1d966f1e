//! Time and memory to lint models that expand to many transitions.
//!
//! `cargo bench --bench front_end`

use std::time::Instant;

const MODEL: &str = "
    use std::production::Machine;
    place stage[N / 2 + 1];
    for i in 0..N / 2 {
        instance machine[i] = Machine(stage[i], stage[i + 1], time = 1 + i % 7, rate = i % 3);
    }
    init { stage[0]; }
    goal { stage[N / 2]; }";

/// The most that this process has held, where Linux says so.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(format!("{} MiB", line.trim().trim_end_matches(" kB").parse::<u64>().ok()? / 1024))
}

fn main() {
    for transitions in [100_000, 1_000_000] {
        let text = format!("const N = {transitions};{MODEL}");
        let lint = || {
            let start = Instant::now();
            let model = ptpnc::Model::load("line.ptpn", &text).expect("the model is well formed");
            assert_eq!(model.warnings(), "");
            start.elapsed()
        };
        // The first run is the one that a user sees: later ones reuse its memory.
        let time = lint();
        println!("{transitions} transitions: {time:.2?}, {}", peak_memory().unwrap_or_default());
    }
}
