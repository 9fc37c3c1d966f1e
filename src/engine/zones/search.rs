//! The branch and bound loop.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::dominance::{Pace, Timing, dominates};
use super::estimate::Estimator;
use super::frontier::{Frontier, Ticket};
use super::retrace::retrace;
use super::shop::Shop;
use super::state::State;
use super::symmetry::{Homes, Symmetry, restore};
use super::system::System;
use crate::engine::analysis::Slice;
use crate::engine::board::{Halt, INFINITE, Seat};
use crate::engine::{Limit, Proof, Reduction};
use crate::net::{Cost, Net, PlaceId, StateId};

/// Costs stay below this, which leaves room in 128 bits for one more step.
const MAX_COST: Cost = 1 << 116;
/// The linear program is first solved after this many states, so that easy nets never pay for it.
/// The nets of unit tests are all easy, and must try it.
const FIRST_LESSON: u64 = if cfg!(test) { 4 } else { 200 };

/// Likewise the search for parts that are alike.
const FIRST_EXCHANGE: u64 = if cfg!(test) { 1 } else { 50 };

/// The simplex work that a state earns, so that the program takes a fair share of the time.
const WORK_PER_STATE: u64 = if cfg!(test) { 10_000 } else { 300 };

pub(in crate::engine) fn search(net: &Net, seat: &Seat) -> Result<(), Halt> {
    let slice = Slice::of(net, seat);
    let system = System::new(&slice.net, seat)?;
    let mut search = Search {
        system: &system,
        slice: &slice,
        estimator: Estimator::new(&slice.net),
        shop: if seat.uses(Reduction::Machines) { Shop::of(&slice.net, seat)? } else { None },
        symmetry: None,
        homes: FxHashMap::default(),
        nodes: Vec::new(),
        markings: Vec::new(),
        index: FxHashMap::default(),
        frontier: Frontier::default(),
        tokens_at_start: net.init.tokens.iter().map(|arc| arc.count).sum(),
        cutoff: seat.cutoff(),
        set_aside: INFINITE,
    };
    search.run()
}

type Counts = std::rc::Rc<[(PlaceId, u32)]>;

/// A control state and counts, with the nodes that have them and that no other dominates.
struct Marking {
    control: StateId,
    counts: Counts,
    pace: Pace,
    rivals: Vec<(u32, Timing)>,
}

struct Node {
    parent: Option<u32>,
    /// Its position among its parent's successors.
    ordinal: u32,
    marking: u32,
    /// The estimator's version when the node was last priced, while it waits to be expanded.
    waiting: Option<u8>,
}

struct Search<'a> {
    system: &'a System<'a>,
    slice: &'a Slice,
    estimator: Estimator,
    shop: Option<Shop>,
    symmetry: Option<Symmetry>,
    /// Of the waiting nodes that are stored as an image.
    homes: FxHashMap<u32, Homes>,
    nodes: Vec<Node>,
    markings: Vec<Marking>,
    index: FxHashMap<(StateId, Counts), u32>,
    frontier: Frontier,
    tokens_at_start: u32,
    cutoff: Cost,
    /// The least bound of a state that was cut off, or too large to expand.
    set_aside: Cost,
}

impl Search<'_> {
    fn run(&mut self) -> Result<(), Halt> {
        let (system, seat) = (self.system, self.system.seat);
        let mut ordinals = 0..;
        system.initial(&mut |next| self.visit(next.state, None, ordinals.next().unwrap_or(0)))?;
        let (mut lesson, mut interval, mut oversized) = (FIRST_LESSON, FIRST_LESSON, None);
        loop {
            self.cutoff = seat.cutoff();
            let nodes = &self.nodes;
            let is_live = |ticket: &Ticket| nodes[ticket.node.0 as usize].waiting.is_some();
            let least = self.frontier.least(&is_live).unwrap_or(INFINITE);
            seat.raise_lower(least.min(self.set_aside), Proof::AllStatesSearched);
            let next = (least < self.cutoff).then(|| self.frontier.next(self.cutoff, &is_live));
            let Some(ticket) = next.flatten() else { return oversized.map_or(Ok(()), Err) };
            seat.count_state()?;
            if seat.states() == FIRST_EXCHANGE && seat.uses(Reduction::Symmetry) {
                self.symmetry = Symmetry::of(system.net);
            }

            let node = &mut self.nodes[ticket.node.0 as usize];
            let priced_at = node.waiting.take();
            let Marking { control, counts, rivals, .. } = &self.markings[node.marking as usize];
            let Some((_, timing)) = rivals.iter().find(|rival| rival.0 == ticket.node.0) else {
                return Err(Halt::defect("a waiting state was lost"));
            };
            let mut state = State::assemble(*control, counts, &timing.young, timing.zone.clone());
            let homes = self.homes.remove(&ticket.node.0);
            homes.iter().for_each(|homes| restore(&mut state, homes));
            let budget = self.cutoff - 1 - timing.cheapest;
            if self.shop.as_mut().is_some_and(|shop| shop.exceeds(&state, budget)) {
                self.set_aside = self.set_aside.min(self.cutoff);
                continue;
            }
            if seat.states() >= lesson && seat.uses(Reduction::Equation) {
                let learnt = self.estimator.learn(system, &state, WORK_PER_STATE * interval)?;
                interval = if learnt { FIRST_LESSON / 4 } else { 2 * interval };
                lesson = seat.states() + interval;
            }
            if priced_at != Some(self.estimator.version() as u8) {
                let bound = self.estimator.bound(system, &state, timing.cheapest);
                if bound > ticket.bound {
                    self.requeue(Ticket { bound, ..ticket }, homes);
                    continue;
                }
            }

            let mut ordinals = 0..;
            let visit = &mut |next: super::successors::Successor| {
                self.visit(next.state, Some(&ticket), ordinals.next().unwrap_or(0))
            };
            match system.successors(&state, visit) {
                Err(limit @ Halt::At(Limit::Size(_))) => {
                    self.set_aside = self.set_aside.min(ticket.bound);
                    oversized = Some(limit);
                }
                other => other?,
            }
        }
    }

    /// Queues a node again under a higher bound. It takes a new number, so that its old tickets die.
    fn requeue(&mut self, ticket: Ticket, homes: Option<Homes>) {
        let (old, new) = (ticket.node.0, self.nodes.len() as u32);
        let node =
            Node { waiting: Some(self.estimator.version() as u8), ..self.nodes[old as usize] };
        let rivals = &mut self.markings[node.marking as usize].rivals;
        rivals.iter_mut().filter(|rival| rival.0 == old).for_each(|rival| rival.0 = new);
        self.nodes.push(node);
        self.homes.extend(homes.map(|homes| (new, homes)));
        self.frontier.push(Ticket { node: Reverse(new), ..ticket });
    }

    fn visit(&mut self, state: State, parent: Option<&Ticket>, ordinal: u32) -> Result<(), Halt> {
        let system = self.system;
        let cheapest = state.zone.minimum(0).unwrap_or(0);
        if cheapest > MAX_COST || self.nodes.len() > i32::MAX as usize {
            return Err(Limit::Size("a cost or the number of states is too large to hold").into());
        }
        // Every run through a state also passes through its parent.
        let inherited = parent.map_or(0, |ticket| ticket.bound);
        let in_shop =
            self.shop.as_mut().map_or(0, |shop| shop.remaining(&state).saturating_add(cheapest));
        let bound = self.estimator.bound(system, &state, cheapest).max(inherited).max(in_shop);
        if bound >= self.cutoff {
            self.set_aside = self.set_aside.min(bound);
            return Ok(());
        }

        let (image, homes) = self.symmetry.as_mut().and_then(|s| s.arrange(&state)).unzip();
        let stored = image.as_ref().unwrap_or(&state);
        let counts: Counts = stored.counts().collect();
        let tokens: u32 = counts.iter().map(|entry| entry.1).sum();
        let marking = *self.index.entry((state.control, counts.clone())).or_insert_with(|| {
            let (control, rate) = (state.control, system.rate(&state, state.control));
            self.markings.push(Marking {
                control,
                counts,
                pace: Pace { rate, may_wait: system.may_wait(&state) },
                rivals: Vec::new(),
            });
            self.markings.len() as u32 - 1
        });
        let Marking { pace, rivals, .. } = &mut self.markings[marking as usize];
        let timing = Timing { young: stored.young().collect(), zone: state.zone.clone(), cheapest };
        if rivals.iter().rev().any(|rival| dominates(&rival.1, &timing, *pace, system)) {
            return Ok(());
        }
        rivals.retain(|(node, rival)| {
            let beaten = dominates(&timing, rival, *pace, system);
            if beaten {
                self.nodes[*node as usize].waiting = None;
                self.homes.remove(node);
            }
            !beaten
        });

        let node = self.nodes.len() as u32;
        rivals.reserve_exact(1 + rivals.len() / 2);
        rivals.push((node, timing));
        self.homes.extend(homes.map(|homes| (node, homes)));
        let waiting = Some(self.estimator.version() as u8);
        self.nodes.push(Node {
            parent: parent.map(|ticket| ticket.node.0),
            ordinal,
            marking,
            waiting,
        });
        self.frontier.push(Ticket {
            bound,
            growth: tokens.saturating_sub(self.tokens_at_start),
            depth: Reverse(parent.map_or(0, |ticket| ticket.depth.0 + 1)),
            node: Reverse(node),
        });
        self.try_goals(&state, node)
    }

    fn try_goals(&mut self, state: &State, node: u32) -> Result<(), Halt> {
        let Some(arrival) = self.system.arrival(state)? else { return Ok(()) };
        // A run over the threshold is still worth showing, if it is the best so far.
        if arrival.cost < self.system.seat.upper() {
            let lineage =
                std::iter::successors(Some(node), |node| self.nodes[*node as usize].parent);
            let mut path: Vec<u32> =
                lineage.map(|node| self.nodes[node as usize].ordinal).collect();
            path.reverse();
            self.slice.offer(self.system.seat, retrace(self.system, &path, &arrival)?)?;
            self.cutoff = self.system.seat.cutoff();
        }
        Ok(())
    }
}
