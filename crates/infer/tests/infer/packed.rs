//! The packed schedule, from the command and over HTTP.

use std::process::Command;

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_infer::{Client, Schedule};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{Site, assert_close, assert_fails, json_lines, scores, steps, stored};

fn site() -> Site {
    Site::with(Samples::new(1).by_channel(Steps::Any).unwrap())
}

#[test]
fn a_server_packs_a_stack_unasked_and_takes_any_length() {
    let site = site();
    let replica = site.serve("");
    assert_eq!(replica.remote().schedule(), Schedule::Packed);
    for length in [1, 32, 33, 200] {
        site.write("in.jsonl", json_lines([0..length, 5..6]));
        let report = site.json(&format!("--server {} --input in.jsonl", replica.url));
        assert_close(&scores(&report, 0), &site.exact(0..length));
        assert_close(&scores(&report, 1), &site.exact(5..6));
    }
    site.write("in.jsonl", json_lines(Some(0..70_000)));
    site.fails("--model model --input in.jsonl", 1, "too long");
}

#[test]
fn one_long_input_does_not_pad_the_others_in_one_process() {
    let site = site();
    let ranges = Vec::from_iter((0..513).map(|at| if at == 7 { 0..1500 } else { at..at + 2 }));
    site.write("in.jsonl", json_lines(ranges.clone()));
    let report = site.json("--model model --input in.jsonl");
    [0, 7, 512]
        .into_iter()
        .for_each(|at| assert_close(&scores(&report, at), &site.exact(ranges[at].clone())));

    let padded = site.json("plan --model model --examples 513 --steps 1500");
    let request = |report: &serde_json::Value| report["bytes"]["request"].as_u64().unwrap();
    assert!(10 * request(&report) < request(&padded));
}

#[test]
fn an_upgraded_model_packs_for_new_keys_and_still_serves_the_old() {
    let site = Site::new();
    let copy = Command::new("cp")
        .arg("-r")
        .arg(stored::path("models/stack"))
        .arg(site.path("old"))
        .status();
    assert!(copy.unwrap().success());
    site.write("in.jsonl", "{\"text\": \"The Café is finer, good\"}");

    site.text("keygen --model old --out before");
    assert_eq!(site.json("plan --model old")["schedule"], "auto");
    assert_eq!(site.json("plan --model old --write")["schedule"], "packed");
    site.text("keygen --model old --out after");

    for keys in ["before", "after"] {
        site.text(&format!(
            "encrypt --model old --key {keys}/secret.key --input in.jsonl --out {keys}/request"
        ));
        site.text(&format!(
            "eval --model old --key {keys}/eval.key --input {keys}/request --out reply"
        ));
        let report =
            site.json(&format!("decrypt --model old --key {keys}/secret.key --input reply"));
        assert_close(&scores(&report, 0), &[-2.6386, 2.6386]);
    }
    assert!(site.read("after/request").len() < site.read("before/request").len() / 2);
    let mixed = "eval --model old --key after/eval.key --input before/request --out reply";
    site.fails(mixed, 1, "is for the auto schedule, not the packed one");
}

#[test]
fn a_plan_from_a_later_version_is_not_replaced() {
    let site = Site::new();
    site.write("model/client/plan.json", r#"{"version": 9}"#);
    site.fails("plan --model model --write", 1, "upgrade");
    assert_eq!(site.read("model/client/plan.json"), br#"{"version": 9}"#);
}

#[test]
fn the_report_says_whether_the_error_is_proved() {
    let site = site();
    assert_eq!(site.json("plan --model model --schedule levelled --steps 2")["error_proved"], true);
    let stated = site.json("plan --model model")["error_proved"].as_bool().unwrap();
    assert_eq!(site.text("plan --model model").contains("estimate"), !stated);
}

/// A checksum is no secret, so a reader must survive whatever passes it.
#[test]
fn forged_packed_messages_give_an_answer_or_a_message() {
    let site = Site::with(Samples::new(1).stack(Steps::Fixed(2)).unwrap());
    let (server, client) =
        (site.server(), Client::generate(&site.bundle(), Schedule::Packed).unwrap());
    let (key, request) = (client.eval_key().unwrap(), client.encrypt(&[steps(0..2)]).unwrap());
    let session = server.session(&key).unwrap();
    let reply = session.evaluate(&request).unwrap();
    let take = |index: usize, bytes: Vec<u8>| match index {
        0 => server.session(&bytes.into()).map(drop),
        1 => session.evaluate(&bytes.into()).map(drop),
        _ => client.decrypt(&bytes.into()).map(drop),
    };

    let mut rng = StdRng::seed_from_u64(1);
    for (index, whole) in
        [key.as_bytes(), request.as_bytes(), reply.as_bytes()].into_iter().enumerate()
    {
        assert_fails(take(index, whole[..whole.len() - 1].into()), "truncated");
        let mut refused = 0;
        for at in (4..200).step_by(if index == 0 { 5 } else { 1 }) {
            let mut bytes = whole[..whole.len() - 32].to_vec();
            bytes[at] ^= rng.random_range(1..=255u8);
            bytes.extend(blake3::hash(&bytes).as_bytes());
            refused += usize::from(take(index, bytes).is_err());
        }
        assert!(refused >= 15, "{refused} of kind {index}");
    }
}
