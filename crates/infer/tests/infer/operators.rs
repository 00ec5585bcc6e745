//! What keeps a server's streams and connections from being spoilt or used up.

use std::io::{ErrorKind, Write};
use std::net::TcpStream;
use std::time::Duration;

use hssm_infer::{Client, Fingerprint, Remote, Schedule};
use serde_json::json;

use crate::mock::Mock;
use crate::service::call;
use crate::{Site, assert_close, assert_fails, steps};

fn listener(site: &Site) -> Client {
    Client::generate(&site.bundle(), Schedule::Stream).unwrap()
}

/// Waits for what another process does by itself. The limit only ends a test that has failed.
fn eventually(mut holds: impl FnMut() -> bool) {
    let mut attempts = (0..1200).inspect(|_| std::thread::sleep(Duration::from_millis(50)));
    assert!(attempts.any(|_| holds()));
}

#[test]
fn a_log_of_routes_gives_no_right_to_a_stream() {
    let site = Site::new();
    let (real, client) = (site.serve(""), listener(&site));
    let mock = Mock::honest(&real);
    let remote = Remote::connect_with_cache(&mock.url, None, None).unwrap();
    let stream = remote.open_stream(&client.eval_key().unwrap(), 1).unwrap();
    let step = |at: usize| client.encrypt(&[steps(at..at + 1)]).unwrap();
    remote.stream(stream.id(), None).push(1, &step(0)).unwrap();

    let (id, name, forged) = (stream.id(), stream.name(), step(50));
    for (header, status) in [("accept: */*".into(), 404), (format!("hssm-writer: {name}"), 403)] {
        let put = format!("PUT /v1/streams/{name}/steps/2\n{header}");
        assert_eq!(call(&real, &put, forged.as_bytes()).0, status);
        assert_eq!(
            call(&real, &format!("GET /v1/streams/{name}/readout\n{header}"), b"").0,
            status
        );
    }
    assert_eq!(call(&real, &format!("DELETE /v1/streams/{name}\nhssm-owner: {id}"), b"").0, 403);

    // A producer of the last release has the identifier in its routes.
    assert_eq!(call(&real, &format!("PUT /v1/streams/{id}/steps/2"), step(1).as_bytes()).0, 200);
    assert_close(
        &client.decrypt(&stream.read_out().unwrap()).unwrap()[0].scores,
        &site.exact(0..2),
    );
    let secrets = [id, stream.owner().unwrap()].map(|secret| secret.to_string());
    stream.delete().unwrap();
    let log = mock.calls().into_iter().map(|call| call.route).collect::<String>();
    assert!(log.contains(&name.to_string()) && !secrets.iter().any(|secret| log.contains(secret)));
}

#[test]
fn a_server_that_knows_no_header_gets_the_identifier_in_the_route() {
    let site = Site::new();
    let (real, client) = (site.serve(""), listener(&site));
    let mock =
        Mock::announcing(&real, |info| _ = info.as_object_mut().unwrap().remove("stream_secrets"));
    let remote = Remote::connect_with_cache(&mock.url, None, None).unwrap();
    let stream = remote.open_stream(&client.eval_key().unwrap(), 1).unwrap();
    assert_eq!(stream.steps().unwrap(), 0);
    assert_eq!(mock.calls().pop().unwrap().route, format!("GET /v1/streams/{}", stream.id()));
}

#[test]
fn opening_a_stream_is_safe_to_repeat() {
    let site = Site::new();
    let (real, client) = (site.serve("--max-streams 1"), listener(&site));
    let (key, mut lost) = (client.eval_key().unwrap(), 0);
    let mock = Mock::new(&real, move |call, answer| {
        if call.route == "POST /v1/streams" && answer.0 == 201 && lost < 3 {
            (lost, *answer) = (lost + 1, (503, Vec::new()));
        }
    });
    let stream =
        Remote::connect_with_cache(&mock.url, None, None).unwrap().open_stream(&key, 1).unwrap();
    stream.push(1, &client.encrypt(&[steps(0..1)]).unwrap()).unwrap();

    let second = site.serve("--max-streams 1");
    let (remote, owner) = (second.remote(), stream.owner().unwrap());
    let again = remote.open_stream_as(owner, &key, 1).unwrap();
    assert_eq!((again.id(), again.steps().unwrap()), (stream.id(), 1));
    assert_fails(remote.open_stream_as(owner, &key, 2), "has a stream already");
    assert_fails(
        remote.open_stream_as(owner, &listener(&site).eval_key().unwrap(), 1),
        "has a stream already",
    );
    assert_fails(remote.open_stream(&key, 1), "its limit of 1 streams");
}

#[test]
fn an_operator_lists_and_removes_streams_while_the_server_runs() {
    let site = Site::new();
    site.fails("streams --store absent", 1, "the store is unusable");
    let streams = format!("streams --store {}", site.store.location());
    let (real, client) = (site.serve("--max-streams 3"), listener(&site));
    assert_eq!(site.json(&streams)["streams"], json!([]));
    let open = || real.remote().open_stream(&client.eval_key().unwrap(), 1);
    let [idle, named, busy] = [(); 3].map(|()| open().unwrap());
    (1..=2).for_each(|at| _ = busy.push(at, &client.encrypt(&[steps(0..1)]).unwrap()).unwrap());
    named.steps().unwrap();
    site.store.age(&idle.id().to_string());

    let table = site.text(&streams);
    assert!(table.contains(&busy.name().to_string()) && !table.contains(&busy.id().to_string()));
    let remove = format!("{streams} --remove-idle 3000 --remove {}", named.name());
    site.fails(&format!("{remove} --remove {}", Fingerprint::from([0; 16])), 1, "none was removed");
    assert_fails(open(), "infer streams");

    let report = site.json(&remove);
    assert_eq!(
        [&report["removed"][0]["name"], &report["removed"][1]["name"]],
        [&json!(idle.name()), &json!(named.name())]
    );
    assert_eq!(report["streams"][0]["steps"], 2);
    assert_fails(named.steps(), "no such stream");
    assert_eq!(busy.steps().unwrap(), 2);
    open().unwrap();
}

#[test]
fn an_idle_stream_expires_only_if_that_is_asked_for() {
    let site = Site::new();
    let (lasting, client) = (site.serve(""), listener(&site));
    let [idle, busy] =
        [(); 2].map(|()| lasting.remote().open_stream(&client.eval_key().unwrap(), 1).unwrap());
    [&idle, &busy].into_iter().for_each(|stream| site.store.age(&stream.id().to_string()));
    busy.push(1, &client.encrypt(&[steps(0..1)]).unwrap()).unwrap();
    assert_eq!(site.serve("").remote().stream(idle.id(), None).steps().unwrap(), 0);

    let _expiring = site.serve("--stream-expiry 3000");
    eventually(|| idle.steps().is_err());
    assert_fails(idle.steps(), "no such stream");
    assert_eq!(busy.steps().unwrap(), 1);
}

#[test]
fn a_client_that_stops_reading_loses_its_connection() {
    let site = Site::new();
    // A file that no encoder reads is still served. This one is larger than the system's buffers.
    site.write("model/client/tokenizer.json", vec![b' '; 24 << 20]);
    let real = site.serve("--timeout 1");
    let route = "GET /v1/model/files/tokenizer.json";
    let mut socket = TcpStream::connect(real.url.trim_start_matches("http://")).unwrap();
    write!(socket, "{route} HTTP/1.1\r\nhost: test\r\n\r\n").unwrap();

    eventually(|| {
        socket.take_error().unwrap().is_some_and(|error| error.kind() == ErrorKind::ConnectionReset)
    });
    assert_eq!(call(&real, route, b"").1.len(), 24 << 20);
}
