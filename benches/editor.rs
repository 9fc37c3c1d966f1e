//! How long the language server takes from a keystroke to its diagnostics, on a 2,000-line model.
//!
//! `cargo bench --bench editor`

#[path = "../tests/cli/client.rs"]
mod client;

use std::time::Instant;

use serde_json::json;

fn main() {
    let stage = |n: u32| {
        format!(
            "place p{n} cost 1;\ninstance m{n} = Machine(p{n}, done, time = {n} % 7 + 1);\n\
             transition t{n} cost 2 {{ in p{n} @ [1, 4); out p{}; }}\ninit {{ p{n}; }}\n",
            (n + 1) % 500
        )
    };
    let text = (0..500).map(stage).collect::<String>()
        + "use std::production::Machine; place done; goal { done; }";
    let mut client = client::Client::start();
    assert_eq!(client.open("untitled:model", &text), json!([]));
    // Every other keystroke breaks the model, and the next mends it.
    let mut times: Vec<_> = (0..100)
        .map(|round| {
            let range = json!({"start": {"line": 1000, "character": 0}, "end": {"line": 1000, "character": round % 2}});
            let start = Instant::now();
            let found = client.change("untitled:model", json!({"range": range, "text": if round % 2 == 0 { "x" } else { "" }}));
            assert_eq!(found == json!([]), round % 2 == 1);
            start.elapsed()
        })
        .collect();
    client.stop();
    times.sort();
    println!("median {:.1?}, slowest {:.1?}", times[50], times[99]);
}
