//! Exact arithmetic. Knows nothing of nets.

pub(crate) mod rational;

pub(crate) use dashu_int::IBig as Integer;
pub(crate) use dashu_ratio::RBig as Rational;
