//! Files as people really save them, and files that are no model at all.

use crate::{JOB, Ran, command, feed, ptpnc};

const CLEAN: &str = "\
// Crème
place crème cost 1.5;
transition t {
    in crème @ [1, ∞);
}
init { crème; }
goal;
";

fn lower(bytes: impl AsRef<[u8]>) -> Ran {
    ptpnc(&["lower", "-", "--to", "core"], bytes)
}

#[test]
fn other_ways_of_saving_change_nothing() {
    let clean = lower(CLEAN);
    assert!(clean.exit == 0 && clean.out.contains("in crème @ [1, inf);"), "{clean:?}");
    let marked = format!("\u{feff}{CLEAN}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let variants: [Vec<u8>; 12] = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace(' ', "\t").into(),
        CLEAN.replace(' ', "\u{a0}").into(),
        CLEAN.trim_end().into(),
        [b"// caf\xe9\n", CLEAN.as_bytes()].concat(),
        [b"\xa0", CLEAN.as_bytes()].concat(),
    ];
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(lower(variant), clean, "variant {index}");
    }
}

#[test]
fn line_ends_do_not_move_diagnostics() {
    let source = "place a\n\ngoal { b; }\n";
    for ending in ["\r\n", "\r"] {
        assert_eq!(lower(source.replace('\n', ending)), lower(source));
    }
}

#[test]
fn what_is_no_model_is_refused_with_the_cause() {
    let runs = [
        ptpnc(&["check", "missing.ptpn"], ""),
        ptpnc(&["check", "examples"], ""),
        lower(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
        lower(b"\xff\xfeg\0o"),
        lower(b"\xff\xfe\0\0g\0\0\0"),
        lower(vec![b' '; (32 << 20) + 1]),
    ];
    runs.iter().for_each(|ran| ran.assert_refused("error["));
    insta::assert_snapshot!(runs.map(|ran| ran.err).concat());
}

#[test]
fn extreme_text_is_refused_in_few_words() {
    let many = |text: &str| text.repeat(200_000);
    for (source, code) in [
        (many("{"), "E0107"),
        (format!("goal {{ a @ {}", many("(")), "E0102"),
        (format!("place a cost {};", many("-")), "E0102"),
        (format!("place a cost {}; goal;", many("9")), "E0308"),
        (format!("place {}; goal;", many("é")), "E0106"),
        (format!("goal {{ {}; }}", many("é")), "E0201"),
        (many("place "), "E0004"),
    ] {
        let ran = lower(source);
        ran.assert_refused(code);
        assert!(ran.err.len() < 20_000, "{code}");
    }
}

#[test]
fn names_stay_text() {
    let name = "</b>\"\\\x1b[31m";
    let model = JOB.replace("finish", &format!("`{name}`"));
    let report = ptpnc(&["check", "-", "--format", "json"], &model).json();
    assert_eq!(report["witness"]["steps"][1]["fire"], name);
    let text = ptpnc(&["check", "-"], &model).out;
    let error = ptpnc(&["check", "-"], format!("goal `{name}`;")).err;
    for shown in [text, error] {
        assert!(shown.contains("</b>\"\\") && !shown.contains('\x1b'), "{shown}");
    }
}

#[test]
fn lint_reads_every_file_even_after_a_bad_one() {
    let ran = ptpnc(&["lint", "missing.ptpn", "examples/paper.ptpn", "-"], "goal x;");
    ran.assert_refused("missing.ptpn");
    ran.assert_refused("unknown state `x`");
    let clean = ptpnc(&["lint", "examples/paper.ptpn", "-"], JOB);
    assert_eq!(clean, Ran { exit: 0, out: String::new(), err: String::new() });
}

#[test]
fn a_closed_pipe_keeps_the_exit_status() {
    let closed = || std::io::pipe().unwrap().1;
    let ran = feed(command(&["check", "-", "--threshold", "5"]).stdout(closed()), JOB);
    assert_eq!((ran.exit, ran.err.as_str()), (1, ""));
    assert_eq!(feed(command(&["lint", "-"]).stderr(closed()), "goal x;").exit, 2);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let ran = feed(command(&["lower", "-"]).stdout(full), JOB);
    assert_eq!(ran.exit, 2);
    insta::assert_snapshot!(ran.err);
}
