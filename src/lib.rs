//! A compiler and checker for priced timed Petri nets.

mod arith;
mod engine;
mod net;
mod witness;
