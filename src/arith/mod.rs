//! Exact arithmetic. Knows nothing of nets.

pub(crate) mod difference;
pub(crate) mod rational;
mod row;
mod simplex;

pub(crate) use dashu_int::IBig as Integer;
pub(crate) use dashu_ratio::RBig as Rational;
pub(crate) use row::Row;
pub(crate) use simplex::{Optimum, Simplex};
