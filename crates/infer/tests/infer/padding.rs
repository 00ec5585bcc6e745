//! What a server sees of the lengths of examples.

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_core::plan::Shape;
use hssm_core::wire;
use hssm_infer::{Client, Schedule};

use crate::distrust::has_note;
use crate::mock::{Call, Mock, edit_json};
use crate::{Site, assert_close, assert_fails, json_lines, scores, steps, stored};

fn shape(request: &[u8]) -> Shape {
    wire::Request::from_bytes(request).unwrap().shape
}

/// All that a call shows but for its ciphertexts.
fn view(call: &Call) -> (String, usize, Option<Shape>) {
    (call.route.clone(), call.body.len(), call.is_request().then(|| shape(&call.body)))
}

#[test]
fn under_pad_the_server_sees_the_same_of_any_input() {
    for model in [Samples::new(1).diagonal(Steps::Any, 1), Samples::new(1).stack(Steps::Any)] {
        let site = Site::with(model.unwrap());
        let real = site.serve("");
        let mock = Mock::honest(&real);
        let ask = |input: String| {
            site.write("in.jsonl", input);
            let report = site.json(&format!("--server {} --input in.jsonl --pad 32", mock.url));
            (report, Vec::from_iter(mock.calls().iter().map(view)))
        };
        // The first visit fetches the bundle and sends the key.
        ask(json_lines(Some(0..1)));

        let [(short, seen), (long, seen_of_long)] =
            [[0..1, 0..3], [0..70, 0..32]].map(json_lines).map(ask);
        assert_eq!(seen, seen_of_long);
        assert_eq!(seen[1].2.unwrap().steps, 32);
        assert_close(&scores(&short, 1), &site.exact(0..3));
        assert_close(&scores(&long, 0), &site.exact(38..70));
        assert!(has_note(&long, "1 example is longer than --pad") && !has_note(&short, "--pad"));
    }
}

#[test]
fn a_small_limit_on_bodies_shows_no_examples_length() {
    let site = Site::new();
    let (real, lengths) = (site.serve(""), [1, 16, 2, 9, 3].repeat(30));
    let client = Client::generate(&site.bundle(), Schedule::Auto).unwrap();
    let one = client.encrypt(&[steps(0..16)]).unwrap().as_bytes().len();
    let mock = Mock::announcing(&real, move |info| info["max_body_bytes"] = one.into());

    site.write("in.jsonl", json_lines(lengths.iter().map(|&length| 0..length).chain([0..1, 0..1])));
    let report = site.json(&format!("--server {} --input in.jsonl", mock.url));
    let requests = mock.requests();
    assert!(requests.len() > 3 && requests.iter().all(|call| shape(&call.body).steps == 16));
    for (at, &length) in lengths.iter().enumerate() {
        assert_close(&scores(&report, at), &site.exact(0..length));
    }
}

#[test]
fn asking_for_the_stream_schedule_shows_no_length() {
    let site = Site::with(Samples::new(1).diagonal(Steps::Fixed(2), 1).unwrap());
    let real = site.serve("");
    let mock = Mock::announcing(&real, |info| {
        (info["schedule"], info["best_schedule"]) = ("stream".into(), "stream".into());
    });
    site.write("in.jsonl", json_lines(Some(0..9)));
    let report = site.json(&format!("--server {} --input in.jsonl --pad 7", mock.url));
    assert!(
        has_note(&report, "the stream schedule") && has_note(&report, "takes 2 steps of any input")
    );
    assert_eq!(shape(&mock.requests()[0].body).steps, 2);
}

#[test]
fn a_tokenizer_that_fails_on_one_word_shows_nothing_under_pad() {
    let site = Site::new();
    std::fs::remove_dir_all(site.path("model")).unwrap();
    std::os::unix::fs::symlink(stored::path("models/tokens"), site.path("model")).unwrap();
    let mut tokenizer = site.read("model/client/tokenizer.json");
    edit_json(&mut tokenizer, |tokenizer| tokenizer["model"]["unk_token"] = "absent".into());
    let real = site.serve("");
    let mock = Mock::serving(&real, "tokenizer.json", tokenizer);
    let ask = |text: &str| format!("--server {} --pad 8 --text {text}", mock.url);
    let seen = || Vec::from_iter(mock.calls().iter().map(view));
    site.text(&ask("good"));
    seen();

    site.text(&ask("good"));
    let of_known = seen();
    site.fails(&ask("xylophone"), 1, "the tokenizer failed");
    assert_eq!(seen(), of_known);
}

#[test]
fn files_the_library_and_one_process_pad_too() {
    let site = Site::new();
    site.text("keygen --model model --out keys");
    site.text("keygen --model model --out stream --stream");
    let encrypt =
        "encrypt --model model --key keys/public.key --input in.jsonl --out request --pad 8";
    for length in [2, 20] {
        site.write("in.jsonl", json_lines(Some(0..length)));
        let kept = site.exact(length.saturating_sub(8)..length);
        assert_eq!(has_note(&site.json(encrypt), "cut to the last 8"), length > 8);
        assert_eq!(shape(&site.read("request")).steps, 8);
        assert_close(&scores(&site.json("--model model --input in.jsonl --pad 8"), 0), &kept);

        let client = Client::generate(&site.bundle(), Schedule::Auto).unwrap();
        let request = client.encrypt_padded(&[steps(0..length)], 8).unwrap();
        let reply = site.server().session(&client.eval_key().unwrap()).unwrap().evaluate(&request);
        assert_eq!(shape(request.as_bytes()).steps, 8);
        assert_close(&client.decrypt(&reply.unwrap()).unwrap()[0].scores, &kept);
    }
    site.fails(&encrypt.replace("keys/", "stream/"), 2, "can't be padded");
    site.fails(&encrypt.replace("pad 8", "pad 0"), 2, "--pad");
    let listener = Client::generate(&site.bundle(), Schedule::Stream).unwrap();
    assert_fails(listener.encrypt_padded(&[steps(0..1)], 8), "can't be padded");
}
