//! A compiler and checker for priced timed Petri nets.

mod acptpn;
mod arith;
mod engine;
mod net;
mod witness;

#[cfg(test)]
mod testing;
