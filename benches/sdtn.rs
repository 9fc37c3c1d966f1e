//! How many of 200 seeded random nets with one inhibitor arc the SD-TN back end decides in 10 s each.
//!
//! `cargo bench --bench sdtn [-- FIRST_SEED]`

// The back end is private to the library, so its source is compiled in here.
#![allow(unused)]

#[path = "../src/arith/mod.rs"]
mod arith;
#[path = "../src/sdtn/mod.rs"]
mod sdtn;

use std::time::{Duration, Instant};

use sdtn::{Answer, Bag, Fuel, Query, Sdtn, Stop, Target, Transition};

const NETS: u64 = 200;
const LIMIT: Duration = Duration::from_secs(10);

/// Each arc is present with probability one half, with a weight of 1 to 3. The first transition is
/// inhibited by place 0: as in the paper, its tokens would go to a place that must end empty.
fn query(seed: u64) -> Query {
    let mut random = fastrand::Rng::with_seed(seed);
    let (places, count) = (random.usize(3..=4), random.usize(4..=6));
    let mut bag = |first: usize| -> Bag {
        let weights = (first..places).map(|place| (place, random.i64(-2..=3)));
        weights.filter(|arc| arc.1 > 0).collect()
    };
    let mut transitions = Vec::new();
    let plain = |from, to, take, give| Transition { from, to, take, give, transfers: false };
    transitions.push(Transition { transfers: true, ..plain(0, 1, bag(1), Bag::new()) });
    transitions.push(plain(1, 0, Bag::new(), bag(0)));
    transitions.extend((1..count).map(|_| plain(0, 0, bag(0), bag(0))));
    let marking = (0..places).map(|place| (place, random.i64(0..=3))).collect();
    let counts = (0..places).map(|place| Target::Exactly(place, random.i64(0..=3)));
    let target =
        Target::All(counts.chain([Target::State(0), Target::Exactly(places, 0)]).collect());
    let net = Sdtn::new(vec![(0, places)], transitions).expect("the transfer is disjoint");
    Query { net, state: 0, marking, target }
}

fn main() {
    let first: u64 = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(0);
    let (mut reachable, mut unreachable, mut times) = (0, 0, Vec::new());
    for seed in first..first + NETS {
        let (query, start) = (query(seed), Instant::now());
        match sdtn::decide(&query, &Fuel::new(u64::MAX, &|| start.elapsed() > LIMIT)) {
            Ok(Answer::Reachable(_)) => reachable += 1,
            Ok(Answer::Unreachable) => unreachable += 1,
            Err(Stop::Told) => println!("seed {seed}: undecided"),
            Err(stop) => panic!("seed {seed}: {stop:?}"),
        }
        times.push(start.elapsed());
    }
    times.sort();
    println!(
        "{} of {NETS} decided: {reachable} reachable, {unreachable} not",
        reachable + unreachable
    );
    println!(
        "median {:.1?}, 196th fastest {:.1?}, slowest {:.1?}",
        times[100], times[195], times[199]
    );
}
