//! The lifted schedules, from the command and over HTTP.

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_infer::{Client, Producer, Schedule};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::mock::forge;
use crate::streams::table;
use crate::{Site, assert_close, assert_fails, json_lines, scores, steps};

fn bytes(report: &Value, name: &str) -> u64 {
    report["bytes"][name].as_u64().unwrap()
}

#[test]
fn a_query_of_the_built_in_model_takes_under_12_kb_and_the_papers_circuit_is_one_flag_away() {
    let site = Site::new();
    let [lifted, folded] =
        ["", " --schedule folded"].map(|flag| site.json(&format!("--text superb --check{flag}")));
    assert_eq!([&lifted["schedule"], &folded["schedule"]], ["lifted", "auto"]);
    assert!(bytes(&lifted, "request") + bytes(&lifted, "reply") <= 12_000, "{lifted}");
    assert!(lifted["parameters"]["ring_dimension"] == 2048 && lifted["error_proved"] == true);
    assert_close(&scores(&lifted, 0), &scores(&folded, 0));

    let plans = ["plan", "plan --schedule folded"].map(|arguments| site.json(arguments));
    assert_eq!(
        plans.each_ref().map(|plan| plan["operations"]["ciphertext_products"] == 0),
        [true, false]
    );
    assert_eq!([&plans[0]["bytes"], &plans[1]["bytes"]], [&lifted["bytes"], &folded["bytes"]]);
}

#[test]
fn a_schedule_that_the_model_or_the_backend_lacks_is_refused() {
    let site = Site::with(Samples::new(1).stack(Steps::Fixed(2)).unwrap());
    site.fails("plan --model model --schedule lifted", 1, "takes one diagonal block");
    site.fails("keygen --model model --out keys --schedule lifted", 1, "has no lifted plan");
    site.fails("keygen --model model --out keys --schedule folded", 2, "takes one diagonal block");
    site.fails("keygen --out keys --stream --schedule packed", 2, "lifted or levelled");
    site.fails("--text a --schedule lifted --backend sim", 2, "and not on sim");
    assert_eq!(site.json("--text a --backend sim")["schedule"], "auto");
    assert_eq!(site.json("plan --stream --backend fides")["schedule"], "stream");
}

#[test]
fn a_model_with_no_stored_plan_is_lifted_too() {
    let site = Site::new();
    std::fs::remove_file(site.path("model/client/plan.json")).unwrap();
    site.write("in.jsonl", json_lines(Some(0..9)));
    let report = site.json("--model model --input in.jsonl");
    assert_eq!(report["schedule"], "lifted");
    assert_close(&scores(&report, 0), &site.exact(0..9));
}

#[test]
fn an_upgraded_model_lifts_for_new_keys_and_still_serves_the_old() {
    let site = Site::new().unlifted();
    site.write("in.jsonl", json_lines([0..5, 5..7]));
    assert_eq!(site.json("keygen --model model --out before")["schedule"], "auto");
    site.text("encrypt --model model --key before/secret.key --input in.jsonl --out request");
    assert_eq!(site.json("plan --model model --write")["schedule"], "lifted");
    assert_eq!(site.json("keygen --model model --out after")["schedule"], "lifted");

    site.text("eval --model model --key before/eval.key --input request --out reply");
    let report = site.json("decrypt --model model --key before/secret.key --input reply");
    assert_close(&scores(&report, 1), &site.exact(5..7));
    let mixed = "eval --model model --key after/eval.key --input request --out reply";
    site.fails(mixed, 1, "is for the auto schedule, not the lifted one");

    let replica = site.serve("");
    for (flag, schedule) in
        [(" --keys before", "auto"), (" --keys after", "lifted"), ("", "lifted")]
    {
        let report = site.json(&format!("--server {} --input in.jsonl{flag}", replica.url));
        assert_eq!(report["schedule"], schedule);
        assert_close(&scores(&report, 0), &site.exact(0..5));
    }
}

#[test]
fn old_states_and_their_keys_keep_their_schedule() {
    let site = Site::new().unlifted();
    site.write("first.csv", table(0..3));
    site.write("second.csv", table(3..5));
    site.text("stream --model model --input first.csv --state old");
    site.text("keygen --model model --stream --out keys");
    site.text("plan --model model --write");

    let run = |flags: &str| site.json(&format!("stream --model model --input second.csv {flags}"));
    let (resumed, fresh) = (run("--state old"), run("--state new"));
    assert_close(&scores(&resumed, 0), &site.exact(0..5));
    assert_close(&scores(&fresh, 0), &site.exact(3..5));
    assert_eq!([&resumed["schedule"], &fresh["schedule"]], ["stream", "lifted-stream"]);
    assert!(bytes(&fresh, "request") < 2 * 1500 && bytes(&resumed, "request") > 2 * 100_000);

    assert_eq!(run("--keys keys")["schedule"], "stream");
    assert_eq!(run("--schedule levelled")["schedule"], "stream");
    let other = "stream --model model --input second.csv --state old --schedule lifted";
    site.fails(other, 2, "is for the stream schedule; drop --schedule");
}

#[test]
fn keys_for_streams_answer_whole_requests_too() {
    let site = Site::new();
    let client = Client::generate(&site.bundle(), Schedule::Stream).unwrap();
    assert_eq!(
        [client.schedule(), client.contract().schedule],
        [Schedule::Stream, Schedule::LiftedStream]
    );
    let session = site.server().session(&client.eval_key().unwrap()).unwrap();
    let reply = session.evaluate(&client.encrypt(&[steps(0..30), steps(7..37)]).unwrap()).unwrap();
    assert_close(&client.decrypt(&reply).unwrap()[1].scores, &site.exact(7..37));
}

#[test]
fn a_large_batch_is_split_to_fit_the_server() {
    let site = Site::with(Samples::new(1).diagonal(Steps::Fixed(20), 3).unwrap());
    let replica = site.serve("--max-body 1");
    site.write("in.jsonl", json_lines((0..2500).map(|at| at..at + 20)));
    let report = site.json(&format!("--server {} --input in.jsonl", replica.url));
    assert!(report["schedule"] == "lifted" && bytes(&report, "request") > 2 << 20);
    (0..2500)
        .step_by(49)
        .for_each(|at| assert_close(&scores(&report, at), &site.exact(at..at + 20)));
}

#[test]
fn a_score_that_no_input_can_reach_retires_the_key() {
    let site = Site::with(Samples::new(1).diagonal(Steps::Fixed(2), 1).unwrap());
    let client = Client::generate(&site.bundle(), Schedule::Lifted).unwrap();
    let session = site.server().session(&client.eval_key().unwrap()).unwrap();
    let mut reply =
        session.evaluate(&client.encrypt(&[steps(0..2)]).unwrap()).unwrap().as_bytes().to_vec();

    // The score's coefficient follows the mask. This takes it to half the modulus, past either end of the range.
    let plan = serde_json::to_value(client.contract()).unwrap();
    let number = |pointer: &str| plan.pointer(pointer).unwrap().as_f64().unwrap();
    let (bits, span) = (
        number("/lifting/reply_bits"),
        number("/parameters/primes/0") / number("/input_scale") / number("/scale"),
    );
    let shift = ((0.5 - site.exact(0..2)[1] / span) * bits.exp2()) as u64;
    forge(&mut reply, |bytes| {
        let start = bytes.len() - (bits as usize).div_ceil(8);
        let word = bytes[start..].iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        bytes[start..]
            .iter_mut()
            .zip((word + shift).to_le_bytes())
            .for_each(|(byte, new)| *byte = new);
    });
    assert_fails(client.decrypt(&reply.into()), "which no input can reach");
    assert!(client.is_retired());
}

/// A checksum is no secret, so a reader must survive whatever passes it.
#[test]
fn forged_lifted_messages_give_an_answer_or_a_message() {
    let (site, mut rng) = (
        Site::with(Samples::new(1).diagonal(Steps::Fixed(2), 3).unwrap()),
        StdRng::seed_from_u64(1),
    );
    let (server, bundle) = (site.server(), site.bundle());
    for schedule in [Schedule::Lifted, Schedule::LiftedStream] {
        let client = Client::generate(&bundle, schedule).unwrap();
        let (key, public) = (client.eval_key().unwrap(), client.public_key().unwrap());
        let session = server.session(&key).unwrap();
        let request = client.encrypt(&[steps(0..2)]).unwrap();
        let unseeded = Producer::new(&bundle, &public).unwrap().encrypt(&[steps(0..2)]).unwrap();
        let reply = session.evaluate(&request).unwrap();
        let state = session
            .open_stream(1)
            .and_then(|mut stream| stream.push(&request).and_then(|()| stream.state()));

        let take = |index: usize, bytes: Vec<u8>| match index {
            0 => server.session(&bytes.into()).map(drop),
            1 => Producer::new(&bundle, &bytes.into()).map(drop),
            2 | 3 => session.evaluate(&bytes.into()).map(drop),
            4 => client.decrypt(&bytes.into()).map(drop),
            _ => session.resume_stream(&bytes.into())?.read_out().map(drop),
        };
        let objects = [
            key.as_bytes(),
            public.as_bytes(),
            request.as_bytes(),
            unseeded.as_bytes(),
            reply.as_bytes(),
        ];
        for (index, whole) in
            objects.into_iter().chain(state.iter().map(|state| state.as_bytes())).enumerate()
        {
            let forged = |change: &mut dyn FnMut(&mut [u8])| {
                let mut bytes = whole.to_vec();
                forge(&mut bytes, change);
                bytes
            };
            take(index, whole.into()).unwrap();
            assert_fails(take(index, whole[..whole.len() - 1].into()), "truncated");
            if [1, 3, 5].contains(&index) {
                assert_fails(
                    take(index, forged(&mut |bytes| bytes[200..232].fill(u8::MAX))),
                    "not below its prime",
                );
            }

            let mut is_refused = |&at: &usize| {
                take(index, forged(&mut |bytes| bytes[at] ^= rng.random_range(1..=255u8))).is_err()
            };
            let refused = (4..120.min(whole.len() - 32)).filter(&mut is_refused).count();
            assert!(refused >= 40, "{refused} of kind {index}");
        }
    }
}
