//! `draw`, `check --report` and `completions`. How the pictures look is for `tests/browser`.

use crate::{JOB, ptpnc};

const EVERYTHING: &str = r#"
state s; place `</script>&"\N` cost 2 @ [0, 5]; place `g.p`, q;
urgent transition `g.t`: s -> s cost 1 { in 2 of q; inhibit 3 of `g.p`; out `g.p` @ [1, 2); }
transition u { read q @ 1; move `g.p` -> `</script>&"\N` @ (0, inf); }
init s { 2 of q; } goal { `g.p`; }"#;

const LARGE: &str = "place p[201]; for i in 0..200 { transition t[i] { in p[i]; out p[i + 1]; } } init { p[0]; } goal { p[200]; }";

#[test]
fn dot_has_each_kind_of_arc_and_keeps_names_as_text() {
    insta::assert_snapshot!(ptpnc(&["draw", "-", "--format", "dot"], EVERYTHING).out);
}

#[test]
fn svg_is_well_formed_and_keeps_names_as_text() {
    let svg = ptpnc(&["draw", "-"], EVERYTHING).out;
    let document = roxmltree::Document::parse(&svg).unwrap();
    assert!(document.descendants().any(|node| node.text() == Some(r#"</script>&"\N"#)));
    assert!(roxmltree::Document::parse(&ptpnc(&["draw", "-"], "place a;").out).is_ok());
}

#[test]
fn a_large_net_is_drawn_in_parts() {
    ptpnc(&["draw", "-"], LARGE).assert_refused("--around");
    ptpnc(&["draw", "-", "--around", "t[999]"], LARGE).assert_refused("nothing in the net");
    let part = ptpnc(&["draw", "-", "--around", "t[7]", "--steps", "1"], LARGE).out;
    assert_eq!(
        (part.matches("data-place").count(), part.matches("data-transition").count()),
        (2, 1)
    );
    assert_eq!(ptpnc(&["draw", "-", "--format", "dot"], LARGE).out.matches("->").count(), 400);
}

#[test]
fn a_model_is_never_written_over() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("job.txt").display().to_string();
    std::fs::write(&path, JOB).unwrap();
    ptpnc(&["draw", &path, "-o", &path], "").assert_refused("not written over");
    ptpnc(&["check", &path, "--report", &path], "").assert_refused("not written over");
    ptpnc(&["draw", "-", "-o", &path], JOB).assert_refused("not written over");
    #[cfg(unix)]
    {
        let link = path.replace("job.txt", "link.svg");
        std::os::unix::fs::symlink(&path, &link).unwrap();
        ptpnc(&["draw", "-", "-o", &link], JOB).assert_refused("not written over");
    }
    assert_eq!(std::fs::read_to_string(&path).unwrap(), JOB);

    let own = path.replace("job.txt", "picture");
    for command in [
        &["draw", "-o"][..],
        &["draw", "--format=dot", "-o"],
        &["check", "--report"],
        &["draw", "-o"],
    ] {
        assert_eq!(ptpnc(&[command, &[&own, "-"]].concat(), JOB).exit, 0, "{command:?}");
    }
}

#[test]
fn a_hopeless_output_is_refused_before_the_work() {
    ptpnc(&["check", "-", "--report", "nowhere/a.html"], JOB).assert_refused("no such folder");
    ptpnc(&["check", "-", "--report", "-"], JOB).assert_refused("needs a file");
    ptpnc(&["draw", "-", "-o", "net.png"], JOB).assert_refused("only SVG and DOT");
}

#[test]
fn every_verdict_has_a_page() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report.html").display().to_string();
    for (model, exit, said) in [
        (LARGE, 0, "too many to read"),
        (JOB, 0, "approaches"),
        ("place a; goal { a; }", 1, "cannot be reached"),
    ] {
        assert_eq!(ptpnc(&["check", "-", "--report", &path], model).exit, exit);
        assert!(std::fs::read_to_string(&path).unwrap().contains(said), "{said}");
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(ptpnc(&["completions", shell], "").out.contains("threshold"), "{shell}");
    }
}
