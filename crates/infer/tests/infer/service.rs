//! `infer serve`, on loopback.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use hssm_infer::{Client, Fingerprint, Remote, Schedule};

use crate::{Replica, Site, assert_close, assert_fails, json_lines, scores, steps};

/// Sends a request's head, and waits until the server asks for its body. A header may follow the route, on a line of its own.
pub fn begin(replica: &Replica, route: &str, length: usize) -> TcpStream {
    let (route, headers) = route.split_once('\n').unwrap_or((route, "accept: */*"));
    let mut socket = TcpStream::connect(replica.url.trim_start_matches("http://")).unwrap();
    let head = format!(
        "{route} HTTP/1.1\r\nhost: test\r\n{headers}\r\nconnection: close\r\ncontent-length: {length}\r\nexpect: 100-continue\r\n\r\n"
    );
    socket.write_all(head.as_bytes()).unwrap();
    if length > 0 {
        socket.read_exact(&mut [0; b"HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    }
    socket
}

pub fn finish(mut socket: TcpStream, body: &[u8]) -> (u16, Vec<u8>) {
    let mut answer = Vec::new();
    socket.write_all(body).and_then(|()| socket.read_to_end(&mut answer)).unwrap();
    let start = answer.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap() + 4;
    (String::from_utf8_lossy(&answer[9..12]).parse().unwrap(), answer.split_off(start))
}

pub fn call(replica: &Replica, route: &str, body: &[u8]) -> (u16, String) {
    let (status, answer) = finish(begin(replica, route, body.len()), body);
    (status, String::from_utf8_lossy(&answer).into())
}

#[test]
fn a_user_types_only_the_address_and_the_input() {
    let site = Site::new();
    let replica = site.serve("");
    site.write("in.jsonl", json_lines([0..3, 3..4]));
    let [first, second] =
        [(); 2].map(|()| site.json(&format!("--server {} --input in.jsonl", replica.url)));
    assert_close(&scores(&second, 0), &site.exact(0..3));
    assert!(first["bytes"]["eval_key"] != 0 && second["bytes"]["eval_key"] == 0);
    let (status, metrics) = call(&replica, "GET /metrics", b"");
    assert!(status == 200 && metrics.contains("hssm_loaded_keys 1\n"), "{metrics}");
    // The three files of the bundle were fetched once.
    assert!(
        metrics
            .contains("hssm_requests_total{route=\"/v1/model/files/{name}\",status=\"200\"} 3\n"),
        "{metrics}"
    );
}

#[test]
fn clients_are_served_at_once_while_their_keys_are_evicted() {
    let site = Site::new();
    let replica = site.serve("--key-memory 2 --key-storage 3");
    std::thread::scope(|scope| {
        for own in 0..4 {
            let (site, remote) = (&site, replica.remote());
            scope.spawn(move || {
                let client = Client::generate(remote.bundle(), remote.schedule()).unwrap();
                let key = client.eval_key().unwrap();
                for at in (own..24).step_by(4) {
                    let reply = remote
                        .evaluate(&key, &client.encrypt(&[steps(at..at + 3)]).unwrap())
                        .unwrap();
                    assert_close(
                        &client.decrypt(&reply).unwrap()[0].scores,
                        &site.exact(at..at + 3),
                    );
                }
            });
        }
    });
    assert!(call(&replica, "GET /metrics", b"").1.contains("hssm_loaded_keys 2\n"));
    let stored = site.store.names(&format!("v1/{}/keys", site.model.fingerprint()));
    assert!(stored.len() <= 3);
}

#[test]
fn a_secret_key_or_anothers_request_is_refused_and_not_stored() {
    let site = Site::new();
    let replica = site.serve("--max-body 1");
    site.text("keygen --model model --out keys");
    let (status, said) = call(&replica, "POST /v1/keys", &site.read("keys/secret.key"));
    assert!(status == 400 && said.contains("must never leave the client"), "{said}");
    assert!(site.store.names(&format!("v1/{}/keys", site.model.fingerprint())).is_empty());

    let [own, other] = [(); 2].map(|()| Client::generate(&site.bundle(), Schedule::Auto).unwrap());
    let (remote, key) = (replica.remote(), own.eval_key().unwrap());
    assert_fails(
        remote.evaluate(&key, &other.encrypt(&[steps(0..1)]).unwrap()),
        "was made under key",
    );
    assert_fails(remote.evaluate(&key, &vec![0; 2 << 20].into()), "413");
    assert_eq!(call(&replica, "POST /v1/keys/..%2Fprobe/evaluate", b"x").0, 400);
    assert_eq!(call(&replica, "GET /v1/model/files/..%2Fmodel.safetensors", b"").0, 404);
}

#[test]
fn the_token_guards_all_but_the_health_check() {
    let site = Site::new();
    let replica = site.serve("--token test-token");
    assert_eq!(
        ["/healthz", "/metrics", "/v1/model"].map(|path| call(
            &replica,
            &format!("GET {path}"),
            b""
        )
        .0),
        [200, 401, 401]
    );
    assert_fails(Remote::connect_with_cache(&replica.url, Some("wrong"), None), "HSSM_TOKEN");
    assert_eq!(
        Remote::connect_with_cache(&replica.url, Some("test-token"), None)
            .unwrap()
            .bundle()
            .labels(),
        ["low", "=high"]
    );
}

#[test]
fn overload_and_stalled_requests_get_a_status() {
    let site = Site::new();
    let replica = site.serve("--queue 1");
    let waiting = begin(&replica, "POST /v1/keys", 1);
    assert_eq!(
        ["/v1/model", "/healthz", "/metrics"].map(|path| call(
            &replica,
            &format!("GET {path}"),
            b""
        )
        .0),
        [503, 200, 200]
    );
    assert_eq!(finish(waiting, b"x").0, 400);
    assert_eq!(call(&replica, "GET /v1/model", b"").0, 200);
    let impatient = site.serve("--timeout 1");
    assert_eq!(finish(begin(&impatient, "POST /v1/keys", 1), b"").0, 504);
}

#[test]
fn replicas_share_keys_and_a_shutdown_finishes_the_requests_under_way() {
    let site = Site::new();
    let (first, mut second) = (site.serve(""), site.serve(""));
    let client = Client::generate(&site.bundle(), Schedule::Auto).unwrap();
    let (key, request) = (client.eval_key().unwrap(), client.encrypt(&[steps(0..4)]).unwrap());
    assert_eq!(call(&first, "POST /v1/keys", key.as_bytes()).0, 201);
    let route = format!("POST /v1/keys/{}/evaluate", Fingerprint::of(key.as_bytes()));
    let under_way = begin(&second, &route, request.as_bytes().len());
    Command::new("sh").args(["-c", &format!("kill {}", second.process.id())]).status().unwrap();
    second.process.stderr.as_mut().unwrap().read_exact(&mut [0; b"stopping".len()]).unwrap();
    let (status, reply) = finish(under_way, request.as_bytes());
    assert_eq!(status, 200);
    assert_close(&client.decrypt(&reply.into()).unwrap()[0].scores, &site.exact(0..4));
    assert!(second.process.wait().unwrap().success());
}

#[test]
fn options_that_no_client_could_meet_are_refused() {
    let site = Site::new();
    for (option, cause) in [
        ("--token=", "one or more visible ASCII"),
        ("--token two~words", "no space"),
        ("--queue 0", "--queue must be from 1 to 65536"),
        ("--timeout 18446744073709551615", "--timeout must be from 1 to 86400"),
    ] {
        site.fails(&format!("serve --model model --listen 127.0.0.1:0 {option}"), 2, cause);
    }
}

#[test]
fn debug_output_holds_no_key_or_token() {
    let client = Client::generate(&Site::new().bundle(), Schedule::Auto).unwrap();
    let mut options = hssm_infer::serve::Options::default();
    options.token = Some("hush".into());
    assert_eq!(format!("{client:?} {options:?}"), "Client { .. } Options { .. }");
}
