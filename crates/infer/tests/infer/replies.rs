//! Replies: how they are rounded and checked, and what becomes of a key after one that fails.

use hssm_client::{KeySet, default_processor};
use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_core::plan::Contract;
use hssm_core::wire;
use hssm_infer::{Client, Producer, Reply, Schedule, Sequence};

use crate::distrust::has_note;
use crate::mock::{Call, Mock, forge};
use crate::{Site, assert_close, assert_fails, json_lines, scores, steps};

/// Keeps every residue below its prime, and leaves noise.
fn spoil(reply: &mut Vec<u8>) {
    forge(reply, |bytes| {
        let middle = bytes.len() / 2;
        bytes[middle..][..64].fill(0);
    });
}

/// Another reply to the same request.
fn rewritten(
    site: &Site,
    contract: &Contract,
    reply: &Reply,
    change: impl Fn(&mut wire::Reply),
) -> Reply {
    let key = wire::EvalKey::header(&site.read("keys/eval.key")).unwrap();
    let mut reply = wire::Reply::from_bytes(reply.as_bytes(), &key, contract).unwrap();
    change(&mut reply);
    reply.to_bytes().unwrap().into()
}

#[test]
fn scores_are_rounded_alike_each_time_and_on_every_backend() {
    let backends = if cfg!(feature = "openfhe") { ["openfhe", "native"] } else { ["native"; 2] };
    for model in [Samples::new(1).diagonal(Steps::Any, 3), Samples::new(1).stack(Steps::Any)] {
        let site = Site::with(model.unwrap());
        site.write("in.jsonl", json_lines((0..300).map(|at| at..at + 2)));
        site.text("keygen --model model --out keys");
        let plan = site.json("plan --model model");
        let assert_rounded = |report: &serde_json::Value, step: &serde_json::Value| {
            let (step, bound) = (step.as_f64().unwrap(), report["error_bound"].as_f64().unwrap());
            assert!(step <= bound / 2.0 && step.log2().fract() == 0.0);
            for at in 0..300 {
                for (score, exact) in scores(report, at).into_iter().zip(site.exact(at..at + 2)) {
                    assert!(
                        score % step == 0.0 && (score - exact).abs() <= bound,
                        "{score} for {exact}"
                    );
                }
            }
        };

        for (key, step) in [("secret", "precision"), ("public", "public_precision")] {
            site.text(&format!(
                "encrypt --model model --key keys/{key}.key --input in.jsonl --out request"
            ));
            site.text("eval --model model --key keys/eval.key --input request --out reply");
            let [first, second] = backends.map(|backend| {
                site.json(&format!(
                    "decrypt --model model --key keys/secret.key --input reply --backend {backend}"
                ))
            });
            assert_eq!(first["predictions"], second["predictions"]);
            assert_rounded(&first, &plan[step]);
        }
        assert_rounded(&site.json("--model model --input in.jsonl"), &plan["precision"]);
    }
}

#[test]
fn a_wrong_scale_or_a_score_out_of_range_retires_the_key() {
    let (diagonal, stack) =
        (Samples::new(1).diagonal(Steps::Any, 1), Samples::new(1).stack(Steps::Any));
    let (diagonal, stack) = (Site::with(diagonal.unwrap()).unlifted(), Site::with(stack.unwrap()));
    for (site, schedule) in
        [(&diagonal, Schedule::Auto), (&diagonal, Schedule::Levelled), (&stack, Schedule::Packed)]
    {
        let bundle = site.bundle();
        let own = Client::generate(&bundle, schedule).unwrap();
        own.save(site.path("keys"), true).unwrap();
        let contract = bundle.contracts().get(own.schedule()).unwrap();
        let session = site.server().session(&own.eval_key().unwrap()).unwrap();
        let reply = session.evaluate(&own.encrypt(&[steps(0..3)]).unwrap()).unwrap();
        let assert_retires = |forged: Reply, cause: &str| {
            let client = Client::load(&bundle, site.path("keys/secret.key")).unwrap();
            let sibling = client.for_model(&bundle).unwrap();
            assert_fails(client.decrypt(&reply.as_bytes()[1..].to_vec().into()), "no HSSM object");
            assert!(!client.is_retired());
            assert_fails(client.decrypt(&forged), cause);
            assert_fails(sibling.encrypt(&[steps(0..1)]), "make new keys");
            assert_close(&client.decrypt(&reply).unwrap()[0].scores, &site.exact(0..3));
        };
        for factor in [0.5, 2.0] {
            assert_retires(
                rewritten(site, contract, &reply, |reply| reply.scale *= factor),
                "its scale is",
            );
        }

        // A constant polynomial has the same value everywhere, and adds a real number to each score.
        let beyond = |reply: &mut wire::Reply| {
            let exact = site.exact(0..3)[1];
            let short =
                if schedule == Schedule::Packed { short_range(site) } else { contract.range };
            let shift = (1.2 * short - exact) * reply.scale / reply.shape.rows() as f64;
            let limbs = reply.ciphertexts[0].parts[0].chunks_mut(contract.parameters.ring());
            for (limb, &prime) in limbs.zip(contract.parameters.primes()) {
                limb.iter_mut()
                    .for_each(|value| *value = (*value + (shift % prime as f64) as u64) % prime);
            }
        };
        assert_retires(rewritten(site, contract, &reply, beyond), "which no input can reach");
    }
}

fn short_range(site: &Site) -> f64 {
    let plan: serde_json::Value =
        serde_json::from_slice(&site.read("model/client/plan.json")).unwrap();
    plan["packed"]["packing"]["short_range"].as_f64().unwrap()
}

#[test]
fn no_honest_reply_is_refused_at_the_corners_of_any_architecture() {
    for (name, model) in Samples::new(2).models().unwrap() {
        let site = Site::with(model);
        let (bundle, length) = (site.bundle(), site.model.steps().fixed().unwrap_or(5));
        let corner = |signs: usize| {
            let values =
                (0..3 * length).map(|at| if signs >> (at % 3) & 1 == 1 { 1.0 } else { -1.0 });
            Sequence::new(3, values.collect()).unwrap()
        };
        let corners = Vec::from_iter((0..8).map(corner));
        for contract in bundle.contracts().all() {
            let keys = KeySet::generate(contract, default_processor()).unwrap();
            let client = Client::new(&bundle, keys).unwrap();
            let producer = Producer::new(&bundle, &client.public_key().unwrap()).unwrap();
            let session = site.server().session(&client.eval_key().unwrap()).unwrap();
            let reply = session.evaluate(&producer.encrypt_features(&corners).unwrap()).unwrap();
            let answers = client.decrypt(&reply);
            assert!(answers.is_ok(), "{name} on {}: {answers:?}", contract.schedule);
        }
    }
}

#[test]
fn what_is_sent_does_not_depend_on_a_reply_and_the_next_run_has_a_new_key() {
    survives_a_bad_reply(&Site::new().unlifted(), spoil);
    // Any bytes are a lifted reply, and only its checksum can fail.
    survives_a_bad_reply(&Site::new(), |reply| reply[200] ^= 1);
}

fn survives_a_bad_reply(site: &Site, spoil: fn(&mut Vec<u8>)) {
    site.write("in.jsonl", json_lines((0..400).map(|at| at..at + 8)));
    let client = Client::generate(&site.bundle(), Schedule::Auto).unwrap();
    let (real, one) = (site.serve(""), client.encrypt(&[steps(0..8)]).unwrap().as_bytes().len());
    let mut visits = 0;
    let mut is_spoilt = false;
    let mock = Mock::new(&real, move |call, (_, body)| {
        if call.route == "GET /v1/model" {
            visits += 1;
            crate::mock::edit_json(body, |info| info["max_body_bytes"] = one.into());
        } else if call.is_request() && visits == 3 && !std::mem::replace(&mut is_spoilt, true) {
            spoil(body);
        }
    });
    let ask = format!("--server {} --input in.jsonl --keys keys", mock.url);
    let sent = || {
        Vec::from_iter(mock.requests().into_iter().map(|Call { route, body }| (route, body.len())))
    };
    site.text(&ask);
    let (secret, _) = (site.read("keys/secret.key"), sent());

    site.text(&ask);
    let honestly = sent();
    site.fails(&ask, 1, "its key will make no more requests");
    assert!(honestly.len() > 2 && sent() == honestly);

    let report = site.json(&ask);
    assert!(has_note(&report, "a new one is in keys/renewed-1"));
    assert_close(&scores(&report, 399), &site.exact(399..407));
    assert!(sent().iter().all(|(route, _)| *route != honestly[0].0));
    assert!(site.read("keys/secret.key") == secret);
    assert!(!has_note(&site.json(&ask), "a new one"));
}

#[test]
fn the_reply_to_another_request_is_refused() {
    let site = Site::new();
    let (real, mut first) = (site.serve(""), None);
    let mock = Mock::new(&real, move |call, answer| {
        if call.is_request() && answer.0 == 200 {
            *answer = first.get_or_insert_with(|| answer.clone()).clone();
        }
    });
    let ask = format!("--server {} --input in.jsonl", mock.url);
    site.write("in.jsonl", json_lines(Some(0..8)));
    site.text(&ask);
    site.write("in.jsonl", json_lines(Some(0..2)));
    site.fails(&ask, 1, "the reply to another request");
}

#[test]
fn a_failed_file_marks_its_key_and_encrypt_warns() {
    let site = Site::new().unlifted();
    site.write("in.jsonl", json_lines(Some(0..2)));
    site.text("keygen --model model --out keys");
    let encrypt =
        |key| format!("encrypt --model model --key keys/{key}.key --input in.jsonl --out request");
    let is_warned = |key| has_note(&site.json(&encrypt(key)), "make new keys");
    let decrypt = "decrypt --model model --key keys/secret.key --input reply";
    site.text(&encrypt("secret"));
    site.text("eval --model model --key keys/eval.key --input request --out reply");
    let mut reply = site.read("reply");

    site.write("reply", &reply[..reply.len() - 1]);
    site.fails(decrypt, 1, "truncated");
    assert!(!is_warned("secret"));

    spoil(&mut reply);
    site.write("reply", reply);
    site.fails(decrypt, 1, "make new keys");
    assert!(is_warned("secret") && is_warned("public"));
    assert!(Client::open(&site.bundle(), Schedule::Auto, site.path("keys")).unwrap().is_retired());

    site.text("keygen --model model --out keys --force");
    assert!(!is_warned("secret"));
}
