//! The search engines, and the supervisor that runs them.

mod outcome;

pub(crate) use outcome::{Best, Ending, Limit, Outcome, Progress, Proof, Question};
pub use outcome::{Engine, Verdict};
