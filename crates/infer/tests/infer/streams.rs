//! Streams as a library type, as a command and as routes.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_infer::{Client, Example, Fingerprint, Producer, Request, Schedule};

use crate::{Site, assert_close, assert_fails, scores, steps, values};

pub fn table(range: std::ops::Range<usize>) -> String {
    values(range).chunks(3).map(|row| format!("{},{},{}\n", row[0], row[1], row[2])).collect()
}

#[test]
fn streams_share_a_state_and_take_steps_from_producers() {
    for model in [Samples::new(1).diagonal(Steps::Any, 3), Samples::new(1).stack(Steps::Any)] {
        let site = Site::with(model.unwrap());
        let client = Client::generate(&site.bundle(), Schedule::Stream).unwrap();
        let producer = Producer::new(&site.bundle(), &client.public_key().unwrap()).unwrap();
        let session = site.server().session(&client.eval_key().unwrap()).unwrap();
        let mut stream = session.open_stream(2).unwrap();
        for at in (0..12).step_by(3) {
            stream
                .push(&producer.encrypt(&[steps(at..at + 3), steps(50 + at..53 + at)]).unwrap())
                .unwrap();
            assert_fails(
                stream.push(&client.encrypt(&[steps(0..1)]).unwrap()),
                "the state holds 2",
            );
            stream = session.resume_stream(&stream.state().unwrap()).unwrap();
            let answers = client.decrypt(&stream.read_out().unwrap()).unwrap();
            assert_close(&answers[0].scores, &site.exact(0..at + 3));
            assert_close(&answers[1].scores, &site.exact(50..53 + at));
        }
    }
}

#[test]
fn a_resumed_stream_gives_the_readout_of_one_that_never_stopped() {
    let site = Site::new();
    site.write("first.csv", table(0..25));
    site.write("second.csv", table(25..40));
    assert_eq!(
        site.text("stream --model model --input first.csv --state state --every 10")
            .matches("step ")
            .count(),
        3
    );
    let report = site.json("stream --model model --input second.csv --state state --check");
    assert_close(&scores(&report, 0), &site.exact(0..40));
    assert_eq!(
        [&report["steps"], &report["bootstraps"], &report["state_bytes"]].map(Clone::clone),
        [40, 0, site.read("state").len()]
    );
    assert!(report["check"]["max_abs_error"].as_f64().unwrap() < 1e-3);
}

#[test]
fn a_state_takes_the_whole_input_though_nobody_reads_the_output() {
    let site = Site::new();
    site.write("in.csv", table(0..5));
    let arguments = "stream --model model --input in.csv --state state";
    let closed = std::io::pipe().map(|(_, writer)| writer).unwrap();
    let unread = site.command(arguments).stdout(closed).output().unwrap();
    assert!(unread.status.success() && unread.stderr.is_empty());
    assert_eq!(site.json(arguments)["steps"], 10);
}

#[test]
fn text_streams_token_by_token() {
    let site = Site::new();
    site.write("in.txt", "a gorgeous,\nwitty film\n");
    site.fails("stream --input in.txt --text-column 2", 2, "plain text, so drop --text-column");
    site.fails("stream --model model --input in.txt --format jsonl", 2, "drop --format");
    site.fails("stream --model model --input in.npy", 2, "not a .npy file");
    site.fails("stream --input in.txt --state in.txt/state", 1, "in.txt is a file");
    let report = site.json("stream --input in.txt --check");
    assert!(
        report["steps"].as_u64().unwrap() >= 5
            && report["check"]["max_abs_error"].as_f64().unwrap() < 1e-3
    );
}

#[test]
fn a_failure_leaves_the_stored_state_as_it_was() {
    let site = Site::new();
    site.install("other", &Samples::new(2).diagonal(Steps::Any, 1).unwrap());
    site.write("in.csv", table(0..2));
    site.write("wide.csv", table(0..2) + "1,2,3,4\n");
    site.text("stream --model model --input in.csv --state state");
    let refused = |arguments: &str, cause: &str| {
        let state = site.read("state");
        site.fails(&format!("stream --state state --json {arguments}"), 1, cause);
        assert!(site.read("state") == state);
    };
    refused("--model model --input wide.csv", "3");
    refused("--model other --input in.csv", "give the --model and --keys");
    refused("--model model --input in.csv --keys strange", "strange has none");
    assert!(!site.path("strange").exists());
    site.text("keygen --model other --stream --out others");
    refused("--model other --input in.csv --keys others", "was made for model");
    site.text("keygen --model model --stream --out strange");
    refused("--model model --input in.csv --keys strange", "was made under key");
    let mut damaged = site.read("state");
    damaged[5000] ^= 1;
    site.write("state", damaged);
    refused("--model model --input in.csv", "checksum");
}

/// Whether the server acknowledged a step. A client would go on trying for seconds.
fn put_once(url: &str, id: Fingerprint, number: usize, step: &Request) -> bool {
    let head = format!(
        "PUT /v1/streams/{id}/steps/{number} HTTP/1.1\r\nhost: test\r\nconnection: close\r\ncontent-length: {}\r\n\r\n",
        step.as_bytes().len()
    );
    let mut status = [0; b"HTTP/1.1 200".len()];
    let answered = TcpStream::connect(url.trim_start_matches("http://")).and_then(|mut socket| {
        socket.write_all(&[head.as_bytes(), step.as_bytes()].concat())?;
        socket.read_exact(&mut status)
    });
    assert!(answered.is_err() || status.ends_with(b"200"), "{}", status.escape_ascii());
    answered.is_ok()
}

/// After each kill, both replicas hold every acknowledged step, and at most the one in flight.
#[test]
fn fifty_kills_lose_no_step_and_double_none() {
    let site = Site::new();
    let client = Client::generate(&site.bundle(), Schedule::Stream).unwrap();
    assert_eq!(client.contract().schedule, Schedule::LiftedStream);
    let (mut replica, bystander) = (site.serve(""), site.serve(""));
    let id = replica.remote().open_stream(&client.eval_key().unwrap(), 1).unwrap().id();

    // The kills spread over the time of a few steps.
    let pace = Duration::from_micros(if site.store.is_bucket() { 6000 } else { 700 });
    let mut acknowledged = 0;
    for kill in 0..50 {
        let (url, delay) = (replica.url.clone(), pace * kill);
        let killer = thread::spawn(move || (thread::sleep(delay), drop(replica)));
        let in_flight = loop {
            let step = client.encrypt(&[steps(acknowledged..acknowledged + 1)]).unwrap();
            if !put_once(&url, id, acknowledged + 1, &step) {
                break step;
            }
            acknowledged += 1;
        };
        killer.join().unwrap();

        replica = site.serve("");
        let mut ends = [&replica, &bystander].map(|replica| replica.remote().stream(id, None));
        ends.rotate_left(kill as usize % 2);
        let held = ends[0].steps().unwrap() as usize;
        assert!([acknowledged, acknowledged + 1].contains(&held), "{held} of {acknowledged} steps");

        // A bucket may finish a write after its sender has died.
        let is_new = ends[0].push(acknowledged as u64 + 1, &in_flight).unwrap();
        assert!(is_new == (held == acknowledged) || (site.store.is_bucket() && !is_new));
        acknowledged += 1;
        for end in ends {
            let answer = client.decrypt(&end.read_out().unwrap()).unwrap();
            assert_close(&answer[0].scores, &site.exact(0..acknowledged));
        }
    }
    assert!(acknowledged > 50, "no step was taken between two kills");
}

#[test]
fn the_server_takes_each_step_once_in_order_across_replicas_and_crashes() {
    let site = Site::new();
    let client = Client::generate(&site.bundle(), Schedule::Stream).unwrap();
    let step = |number: u64| -> Request {
        client.encrypt(&[steps(number as usize - 1..number as usize)]).unwrap()
    };
    let mut replicas = [site.serve(""), site.serve("")];
    let opened = replicas[0].remote().open_stream(&client.eval_key().unwrap(), 1).unwrap();
    let ends = |replicas: &[crate::Replica; 2]| {
        replicas.each_ref().map(|replica| replica.remote().stream(opened.id(), None))
    };
    let ([first, second], once) = (ends(&replicas), step(1));
    assert_fails(first.push(2, &once), "out of order");
    assert_eq!([first.push(1, &once).unwrap(), second.push(1, &once).unwrap()], [true, false]);
    assert_fails(first.push(1, &step(1)), "other bytes");
    assert_fails(
        client.encrypt(&[Example::Samples(hssm_infer::Samples::new(2, vec![0.0; 2]).unwrap())]),
        "3",
    );

    for number in 2..=12 {
        let start = Barrier::new(2);
        let race = |end: &hssm_infer::RemoteStream| {
            let step = step(number);
            start.wait();
            end.push(number, &step).is_ok()
        };
        thread::scope(|scope| {
            let rival = scope.spawn(|| race(&first));
            assert_ne!(race(&second), rival.join().unwrap(), "step {number}");
        });
    }
    // The second replica falls so far behind that the steps which it missed are deleted.
    (13..=70).for_each(|number| assert!(first.push(number, &step(number)).unwrap()));
    assert_fails(second.push(13, &step(13)), "too long ago");
    replicas[0] = site.serve("");
    for (end, number) in ends(&replicas).iter().zip([71, 72]) {
        assert!(end.push(number, &step(number)).unwrap());
        assert_close(
            &client.decrypt(&end.read_out().unwrap()).unwrap()[0].scores,
            &site.exact(0..number as usize),
        );
    }
    assert_fails(second.clone().delete(), "403");
    replicas[0].remote().stream(opened.id(), opened.owner()).delete().unwrap();
    assert_fails(second.steps(), "no such stream");
}
