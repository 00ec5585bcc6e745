//! `serve --web` and `--allow-origin`. The tests in web/ run them under a real browser.

use std::io::Read;

use crate::service::begin;
use crate::{Replica, Site};

/// The whole answer, head and body.
fn ask(replica: &Replica, route: &str) -> String {
    let mut answer = String::new();
    begin(replica, route, 0).read_to_string(&mut answer).unwrap();
    answer
}

#[track_caller]
fn assert_has(answer: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| answer.contains(part)), "{answer} lacks one of {parts:?}");
}

#[test]
fn the_page_needs_no_token_and_carries_its_policy() {
    let site = Site::new();
    site.write("page/index.html", "<p>hello");
    site.write("page/assets/client.wasm", "plain");
    site.write("page/assets/client.wasm.gz", "packed");
    let replica = site.serve("--web page --token secret");

    let index = ask(&replica, "GET /?from=link");
    assert_has(&index, &["200 OK", "text/html", "default-src 'none'", "nosniff", "<p>hello"]);
    let tag = index.lines().find_map(|line| line.strip_prefix("etag: ")).unwrap();
    assert_has(&ask(&replica, &format!("GET /\nif-none-match: {tag}")), &["304 Not Modified"]);
    assert!(ask(&replica, "HEAD /index.html").ends_with("\r\n\r\n"));

    let wasm = "GET /assets/client.wasm";
    assert_has(&ask(&replica, wasm), &["application/wasm", "default-src 'none'", "plain"]);
    let gzipped = ask(&replica, &format!("{wasm}\naccept-encoding: br, gzip"));
    assert_has(&gzipped, &["application/wasm", "content-encoding: gzip", "packed"]);

    assert_has(&ask(&replica, "GET /v1/model"), &["401 Unauthorized"]);
    assert_has(&ask(&replica, "POST /"), &["401 Unauthorized"]);
}

#[test]
fn nothing_but_the_page_is_served() {
    let site = Site::new();
    for name in ["outside.html", "page/index.html", "page/secret.key", "page/.hidden/a.html"] {
        site.write(name, "content");
    }
    #[cfg(unix)]
    std::os::unix::fs::symlink(site.path("outside.html"), site.path("page/link.html")).unwrap();

    let replica = site.serve("--web page");
    for route in ["/../outside.html", "/secret.key", "/.hidden/a.html", "/link.html"] {
        assert_has(&ask(&replica, &format!("GET {route}")), &["404 Not Found"]);
    }
    assert_has(&ask(&site.serve(""), "GET /"), &["404 Not Found"]);
}

#[test]
fn only_the_origins_that_were_named_may_call() {
    let site = Site::new();
    let from = |origin: &str, route: &str| format!("{route}\norigin: {origin}");
    let closed = site.serve("");
    for route in ["GET /v1/model", "OPTIONS /v1/keys"] {
        assert!(!ask(&closed, &from("https://a.example", route)).contains("access-control"));
    }

    let open = site.serve(
        "--token secret --allow-origin HTTPS://A.example:443/ --allow-origin http://b.example:81",
    );
    for origin in ["https://a.example", "http://b.example:81"] {
        let allowed = format!("access-control-allow-origin: {origin}\r\n");
        let preflight = ask(&open, &from(origin, "OPTIONS /v1/keys"));
        assert_has(&preflight, &["204 No Content", &allowed, "authorization", "hssm-writer"]);
        assert_has(&ask(&open, &from(origin, "GET /v1/model")), &["401", &allowed, "vary: origin"]);
    }
    for origin in ["http://a.example", "https://a.example.org", "http://b.example", "null"] {
        assert!(!ask(&open, &from(origin, "OPTIONS /v1/keys")).contains("access-control"));
    }
}

#[test]
fn a_bad_folder_or_origin_stops_the_server_from_starting() {
    let site = Site::new();
    let serve = "serve --model model --store store --listen 127.0.0.1:0";
    site.fails(&format!("{serve} --web model"), 2, "it has no index.html");
    site.fails(&format!("{serve} --web absent"), 2, "--web absent");
    let origins =
        "* null a.example https://*.example https://a.example/page https://me@a.example http://a:b";
    for origin in origins.split(' ') {
        site.fails(&format!("{serve} --allow-origin {origin}"), 2, "such as https://example.org");
    }
}
