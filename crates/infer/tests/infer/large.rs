//! Requests and replies that `encrypt`, `eval` and `decrypt` take in pieces.

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_core::wire::{self, piece_at};
use hssm_infer::{Client, EvalKey, Reply, Request};

use crate::{Site, assert_close, json_lines, scores};

const ENCRYPT: &str = "encrypt --model model --key keys/public.key --input in.jsonl --out request";
const EVAL: &str = "eval --model model --key keys/eval.key --input request --out reply";
const DECRYPT: &str = "decrypt --model model --key keys/secret.key --input reply";

/// Lengths from 1 to 3, and then one that is the longest.
fn example(at: usize, count: usize) -> std::ops::Range<usize> {
    let start = at % 1000;
    start..start + if at + 1 == count { 24 } else { 1 + at % 3 }
}

/// A site with a request that takes several pieces. Padding makes it large with few examples.
fn site(model: hssm_core::Model, schedule: &str, count: usize, pad: usize) -> Site {
    let site = Site::with(model);
    site.text(&format!("keygen --model model --out keys --schedule {schedule}"));
    site.write("in.jsonl", json_lines((0..count).map(|at| example(at, count))));
    site.text(&if pad > 0 { format!("{ENCRYPT} --pad {pad}") } else { ENCRYPT.into() });

    let (request, bundle) = (site.read("request"), site.bundle());
    let request = wire::Request::from_bytes(&request).unwrap();
    let contract = bundle.contracts().get(request.header.schedule).unwrap();
    assert!(
        piece_at(contract, request.shape, true, 0).end < count,
        "{schedule}: {:?}",
        request.shape
    );
    site
}

fn files(site: &Site) -> Vec<std::ffi::OsString> {
    let mut names =
        Vec::from_iter(site.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name()));
    names.sort();
    names
}

#[test]
fn pieces_give_the_bytes_and_the_scores_of_the_whole() {
    let diagonal = || Samples::new(1).diagonal(Steps::Any, 3).unwrap();
    // Each count leaves one example over in the last batch.
    for (model, schedule, count, pad) in [
        (diagonal(), "lifted", 8 * 4096 + 1, 64),
        (diagonal(), "folded", 6 * 4096 + 1, 0),
        (Samples::new(1).stack(Steps::Any).unwrap(), "packed", 3 * 1024 + 1, 64),
    ] {
        let site = site(model, schedule, count, pad);
        let evaluated = site.json(EVAL);
        assert_eq!(evaluated["examples"], count);
        assert_eq!(evaluated["bytes"]["reply"], site.read("reply").len());
        let report = site.json(DECRYPT);
        for at in (0..count).step_by(97).chain([count - 1]) {
            assert_close(&scores(&report, at), &site.exact(example(at, count)));
        }

        // The library takes each whole, and evaluating draws nothing at random.
        let session = site.server().session(&EvalKey::from(site.read("keys/eval.key"))).unwrap();
        let reply = session.evaluate(&Request::from(site.read("request"))).unwrap();
        assert!(reply == Reply::from(site.read("reply")), "{schedule}");
        let client = Client::load(&site.bundle(), site.path("keys/secret.key")).unwrap();
        assert_eq!(
            serde_json::to_value(client.decrypt(&reply).unwrap()).unwrap(),
            report["predictions"]
        );
    }
}

#[test]
fn a_late_failure_leaves_no_file_and_retires_no_key() {
    let site = site(Samples::new(1).diagonal(Steps::Any, 3).unwrap(), "folded", 6 * 4096 + 1, 0);
    site.text(EVAL);
    site.text("keygen --model model --out strange --schedule folded");
    site.fails(&EVAL.replace("keys/", "strange/"), 1, "was made under key");
    let (before, reply) = (files(&site), site.read("reply"));

    for (name, command) in [("request", EVAL), ("reply", DECRYPT)] {
        let whole = site.read(name);
        let zeroed = |at: usize| [&whole[..at], &[0; 64], &whole[at + 64..]].concat();
        for (damaged, cause) in [
            (zeroed(10_000), "its checksum is wrong"),
            (zeroed(whole.len() - 100), "its checksum is wrong"),
            (whole[..whole.len() / 2].to_vec(), "truncated"),
            ([&whole[..], b"\n"].concat(), "its header says"),
        ] {
            site.write(name, damaged);
            site.fails(command, 1, cause);
            assert!(name == "reply" || site.read("reply") == reply);
        }
        site.write(name, whole);
    }
    assert_eq!((files(&site), site.path("keys").read_dir().unwrap().count()), (before.clone(), 3));

    // The disk is full after some pieces.
    #[cfg(target_os = "linux")]
    {
        let request = site.read("request");
        let script = format!("trap '' XFSZ; ulimit -f 60000; exec \"$0\" {ENCRYPT}");
        let mut limited = std::process::Command::new("sh");
        limited.args(["-c", &script, env!("CARGO_BIN_EXE_infer")]).current_dir(site.path(""));
        let said = String::from_utf8(limited.output().unwrap().stderr).unwrap();
        assert!(said.contains("cannot write request"), "{said}");
        assert!(files(&site) == before && site.read("request") == request);
    }
}
