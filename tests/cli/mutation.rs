//! Damaged models, through the library: the front end answers each without a panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use ptpnc::Model;

const FRAGMENTS: &[&str] = &[
    "",
    ";",
    "{",
    "}",
    "[",
    ")",
    ",",
    ":",
    "@",
    "-",
    "`",
    "\n",
    "\r",
    "//",
    "∞",
    "\u{2028}",
    "é",
    "\u{301}",
    "0",
    ".",
    "99999999999999999999",
    " goal ",
    " cost ",
    " in ",
    " of ",
    " place ",
    " transition ",
    " init ",
    " state ",
    " for ",
    " if ",
    " module ",
    " instance ",
    " const ",
    "..",
    "(",
    "]",
    "*",
    "=",
    "#[",
    "\"",
];

fn damaged() -> impl Strategy<Value = String> {
    let edits = vec((any::<Index>(), 0..12_usize, select(FRAGMENTS)), 1..6);
    (select(crate::examples()), edits).prop_map(|((_, text), edits)| {
        let mut text: Vec<char> = text.chars().collect();
        for (at, removed, fragment) in edits {
            let start = at.index(text.len());
            text.splice(start..(start + removed).min(text.len()), fragment.chars());
        }
        text.into_iter().collect()
    })
}

proptest! {
    #![proptest_config(Config {
        cases: 5_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_refusal_says_where(text in damaged()) {
        if let Err(error) = Model::load("damaged.ptpn", &text) {
            prop_assert!(error.to_string().contains("damaged.ptpn:"), "{error}");
        }
    }
}
