//! The order in which waiting states are expanded.
//!
//! Most turns take the state with the least bound, which raises the lower bound. The others go
//! round the depths, taking the best state of each (cyclic best-first search, Kao, Sewell and
//! Jacobson, 2009): dives that find good runs early and never get stuck in one corner.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::net::Cost;

/// One turn in this many belongs to a dive.
const DIVE_EVERY: u64 = 4;

/// Lesser tickets go first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ticket {
    pub bound: Cost,
    /// Tokens beyond the number at the start, so that a free pump does not starve the rest.
    pub growth: u32,
    pub depth: Reverse<u32>,
    pub node: Reverse<u32>,
}

type Heap = BinaryHeap<Reverse<Ticket>>;

#[derive(Default)]
pub(super) struct Frontier {
    all: Heap,
    by_depth: Vec<Heap>,
    turn: u64,
    depth: usize,
    /// Where a dive turns back. It grows, so that an endless path cannot hold a dive for ever.
    floor: usize,
}

impl Frontier {
    pub fn push(&mut self, ticket: Ticket) {
        let depth = ticket.depth.0 as usize;
        if self.by_depth.len() <= depth {
            self.by_depth.resize_with(depth + 1, Heap::new);
        }
        self.by_depth[depth].push(Reverse(ticket));
        self.all.push(Reverse(ticket));
    }

    /// The least bound of a ticket that `is_live`.
    pub fn least(&mut self, is_live: &impl Fn(&Ticket) -> bool) -> Option<Cost> {
        top(&mut self.all, is_live).map(|ticket| ticket.bound)
    }

    /// A live ticket, which the caller must then make dead.
    pub fn next(&mut self, cutoff: Cost, is_live: &impl Fn(&Ticket) -> bool) -> Option<Ticket> {
        self.turn += 1;
        if self.turn.is_multiple_of(DIVE_EVERY) {
            let end = self.by_depth.len().min(256 + self.floor);
            while self.depth < end {
                self.depth += 1;
                let best = top(&mut self.by_depth[self.depth - 1], is_live);
                if let Some(ticket) = best.filter(|ticket| ticket.bound < cutoff) {
                    return Some(ticket);
                }
            }
            (self.depth, self.floor) = (0, self.floor + 16);
        }
        top(&mut self.all, is_live)
    }
}

fn top(heap: &mut Heap, is_live: &impl Fn(&Ticket) -> bool) -> Option<Ticket> {
    while !is_live(&heap.peek()?.0) {
        heap.pop();
    }
    heap.peek().map(|ticket| ticket.0)
}
