//! The order in which the three searches run, and the exact one as an instance of the construction.

use super::Pricing;
use super::construction::{Answer, Closed, Phases, UpwardClosed, construct};
use super::equation::Equation;
use super::oracle::{Lead, Oracle, reason};
use super::search::{Search, Status};
use super::system::System;
use crate::engine::analysis::Slice;
use crate::engine::board::{Halt, INFINITE, Seat};
use crate::engine::{Limit, Proof};
use crate::net::Net;

/// In steps of about a microsecond.
const FIRST_EFFORT: u64 = 2_000;
/// The oracle's fuel for each step of the search. It gets more once nothing is left under the cap.
const FUEL: u64 = 2;
const FUEL_WHEN_CAPPED: u64 = 32;

pub(in crate::engine) fn search(net: &Net, seat: &Seat) -> Result<(), Halt> {
    let slice = Slice::of(net, seat);
    let (system, slice) = (&System::new(&slice.net, seat), &slice);
    let mut equation = Equation::new(system.net);
    relax(system, slice, &mut equation)?;
    let search = Search::new(system, slice, Pricing::Exact, &mut equation)?;
    let oracle = Oracle::new(system);
    let mut exact =
        Exact { search, equation, oracle, effort: FIRST_EFFORT, status: Status::OutOfEffort };
    if construct(&mut exact)? == Closed::ByOracle {
        // The cutoff can only have fallen since the oracle was asked.
        system.seat.raise_lower(system.seat.cutoff(), Proof::Leftovers(reason(system)));
    }
    system.seat.poll()?;
    if system.is_monotone { Ok(()) } else { Err(Limit::Relaxation.into()) }
}

/// Runs the two searches that always end. They take turns until some run is known, since ignoring
/// costs is the quick way to `unreachable`, and heeding them the quick way past a threshold.
fn relax(system: &System, slice: &Slice, equation: &mut Equation) -> Result<(), Halt> {
    let net = system.net;
    let is_free = system.classes.is_empty()
        && net.states.iter().all(|state| state.rate == 0)
        && net.transitions.iter().all(|transition| transition.cost == 0);
    let mut plain = Some(Search::new(system, slice, Pricing::Ignored, equation)?);
    let mut relaxed = None;
    loop {
        if let Some(search) = &mut plain {
            let status = search.run(FIRST_EFFORT, equation)?;
            if status != Status::OutOfEffort || system.seat.upper() < INFINITE {
                plain = None;
            } else if is_free {
                continue;
            }
        }
        let search = match &mut relaxed {
            Some(search) => search,
            None => relaxed.insert(Search::new(system, slice, Pricing::Relaxed, equation)?),
        };
        if search.run(FIRST_EFFORT, equation)? != Status::OutOfEffort {
            return Ok(());
        }
    }
}

struct Exact<'a> {
    search: Search<'a>,
    equation: Equation<'a>,
    oracle: Option<Oracle<'a>>,
    effort: u64,
    status: Status,
}

impl UpwardClosed for Exact<'_> {
    type Element = Lead;
    type Error = Halt;

    fn ask(&mut self) -> Result<Answer<Lead>, Halt> {
        let Some(oracle) = &mut self.oracle else { return Ok(Answer::Undecided) };
        let rate = if self.status == Status::OutOfEffort { FUEL } else { FUEL_WHEN_CAPPED };
        oracle.ask(&self.search, &mut self.equation, self.effort.saturating_mul(rate))
    }

    fn add(&mut self, lead: Lead) -> Result<(), Halt> {
        self.search.follow(&lead, &mut self.equation)
    }
}

impl Phases for Exact<'_> {
    fn explore(&mut self) -> Result<bool, Halt> {
        self.status = self.search.run(self.effort, &mut self.equation)?;
        // The oracle does not need the search to be complete, so it may still decide.
        let cutoff = self.search.system.seat.cutoff();
        if self.status == Status::Oversized
            && !self.oracle.as_ref().is_some_and(|_| Oracle::can_afford(cutoff))
        {
            return Err(self.search.oversized.take().unwrap_or(Halt::Told));
        }
        Ok(self.status == Status::Finished)
    }

    fn intensify(&mut self) {
        self.effort = self.effort.saturating_mul(2);
        if self.status == Status::Capped {
            self.search.raise_cap();
        }
    }
}
