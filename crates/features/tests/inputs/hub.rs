//! The hub client, against a mock on loopback.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use hssm_features::hub::Hub;
use hssm_features::{Error, read_labelled};
use parquet::basic::Compression;

use crate::{assert_fails, fixtures, options, shown};

/// The SHA-256 of "abc".
const ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

struct Mock {
    hub: Hub,
    requests: Arc<Mutex<Vec<String>>>,
    _cache: tempfile::TempDir,
}

impl Mock {
    /// The methods of the requests since this was last asked.
    fn methods(&self) -> String {
        let requests = std::mem::take(&mut *self.requests.lock().unwrap());
        Vec::from_iter(requests.iter().filter_map(|request| request.split(' ').next())).join(" ")
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.hub.model_file("own/name", file).unwrap()).unwrap()
    }
}

/// As a reply, this keeps the connection open and says nothing.
const SILENCE: &[u8] = b"silence";

/// Answers with `reply(the number of HEAD requests so far, the path)`.
fn mock(reply: impl Fn(usize, &str) -> Vec<u8> + Send + 'static) -> Mock {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let cache = tempfile::tempdir().unwrap();
    let mut hub = Hub::new(format!("http://{}/", listener.local_addr().unwrap()), cache.path());
    hub.first_wait = Duration::ZERO;
    let requests = Arc::new(Mutex::new(Vec::new()));
    let log = requests.clone();
    std::thread::spawn(move || {
        let (mut heads, mut silent) = (0, Vec::new());
        for stream in listener.incoming() {
            let mut stream = stream.unwrap();
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let request = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
            heads += usize::from(request.starts_with("HEAD"));
            let reply = reply(heads, request.split(' ').nth(1).unwrap());
            log.lock().unwrap().push(request);
            if reply == SILENCE { silent.push(stream) } else { _ = stream.write_all(&reply) }
        }
    });
    Mock { hub, requests, _cache: cache }
}

fn reply(status: u16, headers: &[&str], body: &[u8]) -> Vec<u8> {
    let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
    let length = body.len();
    let head = format!(
        "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {length}\r\n{headers}\r\n"
    );
    [head.as_bytes(), body].concat()
}

#[test]
fn a_download_follows_redirects_into_the_shared_layout() {
    let storage = mock(|_, _| reply(200, &["etag: \"storage\""], b"abc"));
    let location = format!("location: {}blob?signed=1", storage.hub.endpoint);
    let mut hub = mock(move |_, path| match path {
        "/own/name/resolve/main/sub/w.bin" => reply(307, &["location: /moved"], b""),
        "/moved" => reply(
            302,
            &[&location, "x-repo-commit: c0ffee", &format!("x-linked-etag: \"{ABC}\"")],
            b"",
        ),
        _ => reply(404, &[], b""),
    });
    hub.hub.token = Some("made-up".into());
    let path = hub.hub.model_file("own/name", "sub/w.bin").unwrap();
    let root = hub.hub.cache.join("models--own--name");
    assert_eq!(path, root.join("snapshots/c0ffee/sub/w.bin"));
    assert_eq!(fs::read(&path).unwrap(), b"abc");
    assert_eq!(fs::read(root.join("blobs").join(ABC)).unwrap(), b"abc");
    assert_eq!(fs::read(root.join("refs/main")).unwrap(), b"c0ffee");
    assert!(hub.requests.lock().unwrap().iter().all(|request| request.contains("Bearer made-up")));
    assert!(!storage.requests.lock().unwrap()[0].contains("made-up"));
    assert!(matches!(hub.hub.model_file("own/name", "other"), Err(Error::NotOnHub { .. })));
}

#[test]
fn the_cache_serves_until_the_file_changes() {
    let mut mock = mock(|heads, _| match heads {
        1 => reply(200, &["x-repo-commit: c1", "etag: W/\"e1\""], b"first"),
        2 => reply(200, &["x-repo-commit: c2", "etag: \"e1\""], b"not to be fetched"),
        3 => reply(200, &["x-repo-commit: c3", "etag: \"e2\""], b"second"),
        _ => reply(503, &[], b""),
    });
    assert_eq!([(); 4].map(|()| mock.read("f")), ["first", "first", "second", "second"]);
    mock.hub.offline = true;
    assert_eq!(mock.read("f"), "second");
    assert_fails(mock.hub.model_file("own/name", "g"), &["HF_HUB_OFFLINE"]);
    assert_eq!(mock.methods(), "HEAD GET HEAD HEAD GET HEAD");
}

#[test]
fn a_busy_hub_is_asked_again() {
    let mut mock = mock(|heads, path| match heads {
        _ if path.ends_with("down") => reply(502, &[], b""),
        _ if path.ends_with("closed") => reply(429, &["retry-after: 3600"], b""),
        1 => reply(429, &["ratelimit: \"resolvers\";r=0;t=0"], b""),
        2 => reply(503, &["retry-after: 0"], b""),
        4 => reply(500, &[], b""),
        5 => Vec::new(),
        6 => reply(200, &[], b"abcd").strip_suffix(b"cd").unwrap().into(),
        _ => reply(200, &[], b"abc"),
    });
    // This would never end if the headers were not followed.
    mock.hub.first_wait = Duration::MAX;
    assert_eq!((mock.read("f"), mock.methods()), ("abc".into(), "HEAD HEAD HEAD GET".into()));

    mock.hub.first_wait = Duration::ZERO;
    assert_eq!(mock.read("g"), "abc");
    assert_eq!(mock.methods(), "HEAD HEAD HEAD GET HEAD GET");
    assert_fails(mock.hub.model_file("own/name", "down"), &["502", "at each try"]);
    assert_eq!(mock.methods(), ["HEAD"; 6].join(" "));
    assert_fails(mock.hub.model_file("own/name", "closed"), &["429", "3600 s"]);
    assert_eq!(mock.methods(), "HEAD");
}

#[test]
fn the_cache_makes_up_for_a_hub_that_refuses_or_stalls() {
    let mut mock = mock(|heads, _| match heads {
        1 => reply(200, &["x-repo-commit: c1", "etag: e1"], b"kept"),
        2 => reply(404, &["x-repo-commit: c1", "x-error-code: EntryNotFound"], b""),
        3 => reply(401, &[], b""),
        4 => reply(403, &[], b""),
        5 => reply(404, &["x-error-code: RepoNotFound"], b""),
        6 => reply(429, &["retry-after: 300"], b""),
        _ => SILENCE.into(),
    });
    let is_absent =
        |mock: &Mock| matches!(mock.hub.model_file("own/name", "g"), Err(Error::NotOnHub { .. }));
    assert!(mock.read("f") == "kept" && is_absent(&mock));
    assert!(mock.hub.cache.join("models--own--name/.no_exist/c1/g").is_file());
    assert_eq!([(); 4].map(|()| mock.read("f")), ["kept"; 4]);
    assert_eq!(mock.methods(), "HEAD GET HEAD HEAD GET HEAD GET HEAD GET HEAD");

    mock.hub.etag_timeout = Duration::from_millis(100);
    assert!(mock.read("f") == "kept" && is_absent(&mock));
    assert_fails(mock.hub.model_file("own/name", "h"), &["the hub is silent"]);
}

#[test]
fn a_failed_download_leaves_nothing() {
    let mut mock = mock(|_, path| match path.rsplit('/').next().unwrap() {
        "cut" => reply(200, &[], b"abcd").strip_suffix(b"cd").unwrap().into(),
        "wrong" => reply(200, &[&format!("x-linked-etag: {ABC}")], b"abd"),
        "large" => reply(200, &[], b"123456"),
        "unsized" => b"HTTP/1.1 200 X\r\nconnection: close\r\n\r\n123456".into(),
        "loop" => reply(302, &["location: loop"], b""),
        _ => reply(401, &[], b""),
    });
    mock.hub.limit = 5;
    for (file, problem) in [
        ("cut", "broke off"),
        ("wrong", "checksum"),
        ("large", "limit of 5"),
        ("unsized", "limit of 5"),
        ("loop", "redirects"),
        ("gated", "HF_TOKEN"),
    ] {
        assert_fails(mock.hub.model_file("own/name", file), &[file, problem]);
    }
    assert_eq!(fs::read_dir(mock.hub.cache.join("models--own--name/blobs")).unwrap().count(), 0);
}

#[test]
fn names_cannot_leave_the_cache() {
    let mock = mock(|_, _| reply(200, &["x-repo-commit: ../up", "etag: \"../../up\""], b"abc"));
    for (repo, file) in [("../up", "f"), ("a/b", "../f"), ("a/b", "/f"), ("a/b?c", "f"), ("", "f")]
    {
        assert_fails(mock.hub.model_file(repo, file), &["OWNER/NAME"]);
    }
    assert!(mock.requests.lock().unwrap().is_empty());
    let path = mock.hub.model_file("a/b", "f").unwrap();
    assert!(path.ends_with(format!("models--a--b/snapshots/{}/f", "0".repeat(40))));
    assert!(mock.hub.cache.join("models--a--b/blobs").join(ABC).is_file());
}

#[test]
fn the_named_data_sets_come_with_named_labels() {
    let mock = mock(|_, path| {
        let (text, classes) = match path.strip_prefix("/datasets/").unwrap() {
            "cornell-movie-review-data/rotten_tomatoes/resolve/main/train.parquet" => {
                ("train", ["neg", "pos"])
            }
            "cornell-movie-review-data/rotten_tomatoes/resolve/main/validation.parquet" => {
                ("held", ["neg", "pos"])
            }
            "stanfordnlp/sst2/resolve/main/data/train-00000-of-00001.parquet"
            | "Salesforce/wikitext/resolve/main/wikitext-2-v1/train-00000-of-00001.parquet" => {
                ("train", ["negative", "positive"])
            }
            "stanfordnlp/sst2/resolve/main/data/validation-00000-of-00001.parquet"
            | "Salesforce/wikitext/resolve/main/wikitext-2-v1/validation-00000-of-00001.parquet" => {
                ("held", ["negative", "positive"])
            }
            _ => return reply(404, &[], b""),
        };
        reply(
            200,
            &[],
            &fixtures::parquet(&[(text, 1), ("dull", 0)], Some(classes), Compression::SNAPPY),
        )
    });
    for name in ["rotten-tomatoes", "sst2", "wikitext-2"] {
        let (train, validation) = mock.hub.dataset(name).unwrap();
        assert_eq!(
            shown(read_labelled(&train, &options(""))),
            ["train => positive", "dull => negative"]
        );
        assert_eq!(shown(read_labelled(&validation, &options("")))[0], "held => positive");
    }
    assert!(mock.hub.cache.join("datasets--stanfordnlp--sst2/refs/main").is_file());
    assert_fails(mock.hub.dataset("imdb"), &["rotten-tomatoes or sst2"]);
}
