//! Backward search on constraints that stand for any number of tokens: the phase construction of
//! Abdulla and Mayr (2013), with its sets kept symbolic.
//!
//! Three searches share one machinery and differ in what they charge, see [`Pricing`]. The first two
//! always end. The exact one can need ever more priced tokens within one phase, and then asks the
//! oracle.

mod constraint;
mod construction;
mod driver;
mod equation;
mod index;
mod oracle;
mod predecessors;
mod regions;
mod retrace;
mod search;
mod subsumption;
mod system;
#[cfg(test)]
mod tests;

pub(super) use driver::search;
pub(super) use oracle::describe_sweep;

/// What a backward search charges for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pricing {
    /// Nothing: plain coverability.
    Ignored,
    /// Only the tokens that the run goes on to use, as if the others could be thrown away.
    Relaxed,
    /// Everything.
    Exact,
}
