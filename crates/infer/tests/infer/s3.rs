//! A bucket that is busy, slow or unfit. These need the server of scripts/check-s3.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use hssm_infer::{Client, RemoteStream, Request, Schedule};

use crate::proxy::{Call, Proxy};
use crate::service::call;
use crate::store::{KEYS, Store};
use crate::{Replica, Site, assert_close, assert_fails, steps};

impl Site {
    fn proxy(&self) -> &Proxy {
        let Store::Bucket { proxy, .. } = &self.store else { panic!("run scripts/check-s3") };
        proxy
    }

    /// Answers the first `times` calls that `is_hit` picks with `fault`. It counts all that it picks.
    fn fault(
        &self,
        times: usize,
        is_hit: impl Fn(&Call) -> bool + Send + Sync + 'static,
        fault: impl Fn(&Call) -> Vec<u8> + Send + Sync + 'static,
    ) -> Arc<AtomicUsize> {
        let hits = Arc::new(AtomicUsize::new(0));
        let count = hits.clone();
        self.proxy().set(move |call| {
            let is_due = is_hit(call) && count.fetch_add(1, Ordering::Relaxed) < times;
            if is_due { fault(call) } else { call.forward() }
        });
        hits
    }

    fn mend(&self) {
        self.proxy().set(Call::forward);
    }
}

const ALWAYS: usize = usize::MAX;

/// Whether a call has this method, and this part in its path or query.
fn is(method: &'static str, part: &'static str) -> impl Fn(&Call) -> bool + Copy {
    move |call| call.head[0].starts_with(method) && call.head[0].contains(part)
}

fn is_conditional(call: &Call) -> bool {
    call.head.iter().any(|line| line.starts_with("if-none-match"))
}

fn reply(status: u16, body: &str) -> Vec<u8> {
    let length = body.len();
    format!("HTTP/1.0 {status} Fault\r\netag: \"0\"\r\ncontent-length: {length}\r\n\r\n{body}")
        .into()
}

fn error(status: u16, code: &'static str) -> impl Fn(&Call) -> Vec<u8> + Copy {
    move |_| reply(status, &format!("<Error><Code>{code}</Code></Error>"))
}

fn conflict(call: &Call) -> Vec<u8> {
    error(409, "ConditionalRequestConflict")(call)
}

/// A stream with no step yet, and its client.
struct Feed {
    client: Client,
    stream: RemoteStream,
}

impl Feed {
    fn new(site: &Site, replica: &Replica) -> Self {
        let client = Client::generate(&site.bundle(), Schedule::Stream).unwrap();
        let stream = replica.remote().open_stream(&client.eval_key().unwrap(), 1).unwrap();
        Self { client, stream }
    }

    fn step(&self, number: usize) -> Request {
        self.client.encrypt(&[steps(number - 1..number)]).unwrap()
    }

    /// Sends a step once, where a client would try again.
    fn put(&self, replica: &Replica, number: usize, step: &Request) -> (u16, String) {
        let route = format!("PUT /v1/streams/{}/steps/{number}", self.stream.id());
        call(replica, &route, step.as_bytes())
    }

    #[track_caller]
    fn assert_holds(&self, site: &Site, count: usize) {
        assert_eq!(self.stream.steps().unwrap(), count as u64);
        let answer = self.client.decrypt(&self.stream.read_out().unwrap()).unwrap();
        assert_close(&answer[0].scores, &site.exact(0..count));
    }
}

#[test]
#[ignore = "scripts/check-s3 runs it"]
fn a_retry_that_overlaps_its_original_is_not_taken_for_other_bytes() {
    let site = Site::new();
    let replicas = [site.serve(""), site.serve("")];
    let feed = Feed::new(&site, &replicas[0]);

    // The original stays under way until its retry has been told of the conflict twice.
    let (writes, meet) = (AtomicUsize::new(0), Arc::new(Barrier::new(2)));
    let under_way = meet.clone();
    site.fault(3, is("PUT", "/steps/"), move |call| match writes.fetch_add(1, Ordering::Relaxed) {
        0 => (meet.wait(), meet.wait(), call.forward()).2,
        1 => conflict(call),
        _ => (meet.wait(), conflict(call)).1,
    });
    let step = feed.step(1);
    let answers = thread::scope(|scope| {
        let original = scope.spawn(|| feed.put(&replicas[0], 1, &step));
        under_way.wait();
        let retry = feed.put(&replicas[1], 1, &step);
        assert_eq!(retry.0, 200, "{}", retry.1);
        [original.join().unwrap(), retry]
    });
    let applied = answers.iter().filter(|(_, said)| said.contains("\"applied\":true"));
    assert_eq!((answers[0].0, applied.count()), (200, 1), "{answers:?}");
    feed.assert_holds(&site, 1);
}

#[test]
#[ignore = "scripts/check-s3 runs it"]
fn every_write_outlasts_a_conflict() {
    let site = Site::new();
    let is_write = |call: &Call| !call.head[0].starts_with("GET");
    let writes = AtomicUsize::new(0);
    site.fault(ALWAYS, is_write, move |call| match writes.fetch_add(1, Ordering::Relaxed) % 2 {
        0 => conflict(call),
        _ => call.forward(),
    });

    // These steps pass two snapshots, so that old ones are deleted.
    let replica = site.serve("");
    let feed = Feed::new(&site, &replica);
    for number in 1..=65 {
        assert_eq!(feed.put(&replica, number, &feed.step(number)).0, 200);
    }
    let restarted = site.serve("");
    let feed =
        Feed { stream: restarted.remote().stream(feed.stream.id(), feed.stream.owner()), ..feed };
    feed.assert_holds(&site, 65);
    feed.stream.delete().unwrap();
    assert!(site.store.names("v1").iter().all(|name| !name.contains("stream")));
}

#[test]
#[ignore = "scripts/check-s3 runs it"]
fn a_fault_that_lasts_is_a_503_and_loses_no_step() {
    let site = Site::new();
    let replica = site.serve("--timeout 12");
    let feed = Feed::new(&site, &replica);
    let faults: [fn(&Call) -> Vec<u8>; 4] = [
        conflict,
        |call| error(503, "SlowDown")(call),
        |_| Vec::new(),
        // The write takes effect, and its answer is lost.
        |call| (call.forward(), Vec::new()).1,
    ];
    for (fault, number) in faults.into_iter().zip(1..) {
        let step = feed.step(number);
        site.fault(ALWAYS, is("PUT", "/steps/"), fault);
        let (status, said) = feed.put(&replica, number, &step);
        assert!(status == 503 && said.contains("store_unavailable"), "{number}: {said}");

        site.mend();
        assert_eq!(feed.stream.push(number as u64, &step).unwrap(), number < 4);
        feed.assert_holds(&site, number);
    }

    // No retry mends a refusal.
    site.fault(ALWAYS, is("PUT", "/steps/"), error(403, "AccessDenied"));
    assert_fails(feed.stream.push(5, &feed.step(5)), "its log says why");
}

#[test]
#[ignore = "scripts/check-s3 runs it"]
fn a_write_that_fails_after_it_took_effect_counts_once() {
    let site = Site::new();
    let replica = site.serve("");
    let feed = Feed::new(&site, &replica);
    let fail_late = |call: &Call| (call.forward(), error(500, "InternalError")(call)).1;
    let writes = site.fault(1, is("PUT", "/steps/"), fail_late);
    assert_eq!(feed.put(&replica, 1, &feed.step(1)).0, 200);
    assert_eq!(writes.load(Ordering::Relaxed), 2);
    feed.assert_holds(&site, 1);
}

#[test]
#[ignore = "scripts/check-s3 runs it"]
fn a_transfer_may_take_as_long_as_a_request() {
    let site = Site::new();
    let after = |seconds| {
        move |call: &Call| {
            thread::sleep(Duration::from_secs(seconds));
            call.forward()
        }
    };
    site.fault(ALWAYS, is("PUT", "/probes/"), after(15));
    site.fails(&site.serving("--timeout 1"), 1, "timed out");

    // This is over the 30 s that `object_store` allows by itself.
    let writes = site.fault(1, is("PUT", "/keys/"), after(32));
    let key = Client::generate(&site.bundle(), Schedule::Auto).unwrap().eval_key().unwrap();
    assert_eq!(call(&site.serve(""), "POST /v1/keys", key.as_bytes()).0, 201);
    assert_eq!(writes.load(Ordering::Relaxed), 1);
}

#[test]
#[ignore = "scripts/check-s3 runs it"]
fn the_probe_names_each_call_that_a_bucket_fails_and_why() {
    type Case = (fn(&Call) -> bool, fn(&Call) -> Vec<u8>, &'static [&'static str]);
    let denied = |call: &Call| error(403, "AccessDenied")(call);
    let is_listing = |call: &Call| is("GET", "list-type")(call);
    let is_deletion = |call: &Call| is("POST", "?delete")(call);
    let cases: [Case; 9] = [
        (|call| is("PUT", "")(call), denied, &["cannot write: ", "AccessDenied"]),
        (is_conditional, denied, &["only if it is missing", "AccessDenied"]),
        (|call| is("GET", "/probes/")(call), denied, &["cannot read", "AccessDenied"]),
        (is_listing, denied, &["cannot list", "AccessDenied"]),
        (is_deletion, denied, &["cannot delete", "AccessDenied"]),
        (is_conditional, |_| reply(200, ""), &["doesn't give back"]),
        (is_conditional, |call| (call.forward(), reply(200, "")).1, &["conditional writes"]),
        (is_listing, |_| reply(200, "<ListBucketResult/>"), &["doesn't list"]),
        (
            is_deletion,
            |_| reply(200, "<DeleteResult><Deleted><Key>k</Key></Deleted></DeleteResult>"),
            &["that was deleted"],
        ),
    ];
    let site = Site::new();
    for (is_hit, fault, causes) in cases {
        site.fault(ALWAYS, is_hit, fault);
        causes.iter().for_each(|cause| site.fails(&site.serving(""), 1, cause));
    }
    site.fails("serve --model model --listen 127.0.0.1:0 --store s3://", 1, "names no bucket");
}

#[test]
#[ignore = "scripts/check-s3 runs it"]
fn credentials_are_those_asked_for_or_the_start_says_why_not() {
    let site = Site::new();
    let start = |variables: &[(&str, &str)]| {
        let mut command = site.command(&site.serving(""));
        KEYS.iter().for_each(|(name, _)| _ = command.env_remove(name));
        let process = command.envs(variables.iter().copied()).stderr(Stdio::piped()).spawn();
        let mut replica = Replica { process: process.unwrap(), url: String::new() };
        let lines = BufReader::new(replica.process.stderr.take().unwrap()).lines();
        let mut lines = lines.map(Result::unwrap);
        (lines.next().unwrap(), lines, replica)
    };
    let says = |variables: &[(&str, &str)], expected: &str| {
        let (said, ..) = start(variables);
        assert!(said.contains(expected), "{said}");
    };

    let calls = site.fault(0, |_| true, Call::forward);
    for name in
        ["AWS_PROFILE", "AWS_DEFAULT_PROFILE", "AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE"]
    {
        says(&[(name, "work")], &format!("{name} is set, and profiles are not read"));
    }
    for half in
        ["AWS_ROLE_ARN", "AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"]
    {
        says(&[(half, "made-up")], &format!("{half} is set without"));
    }
    says(&[("AWS_EC2_METADATA_DISABLED", "true")], "there are no credentials");
    says(&[KEYS[0], (KEYS[1].0, "")], "without AWS_SECRET_ACCESS_KEY");
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    says(&[KEYS[0], (KEYS[1].0, "wrong")], "SignatureDoesNotMatch");
    says(&[KEYS[0], KEYS[1], ("AWS_PROFILE", "work")], "listening");

    // The proxy plays the metadata service.
    let role = serde_json::json!({
        "AccessKeyId": KEYS[0].1, "SecretAccessKey": KEYS[1].1, "Token": "", "Expiration": "2999-01-01T00:00:00Z",
    });
    site.fault(ALWAYS, is("", " /latest/"), move |call| match is("GET", "/made-up")(call) {
        true => reply(200, &role.to_string()),
        false => reply(200, "made-up"),
    });
    let (said, mut rest, _replica) = start(&[]);
    assert!(said.starts_with("note: ") && said.contains("this machine's own role"), "{said}");
    let said = rest.next().unwrap();
    assert!(said.starts_with("listening"), "{said}");
}
