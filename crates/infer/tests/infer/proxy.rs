//! Stands before the S3 server, and commits the faults that a healthy one never does.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::mock::receive;

/// What a replica asks of S3.
pub struct Call {
    /// The request line and the headers.
    pub head: Vec<String>,
    body: Vec<u8>,
    server: String,
}

/// Gives the bytes that answer a call. With none, the connection just closes.
type Rule = Arc<dyn Fn(&Call) -> Vec<u8> + Send + Sync>;

pub struct Proxy {
    pub url: String,
    #[cfg(feature = "s3")]
    pub server: String,
    state: Arc<Mutex<State>>,
}

struct State {
    rule: Rule,
    /// The objects that listings date a century back.
    aged: Vec<String>,
}

impl Proxy {
    pub fn new(server: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State { rule: Arc::new(Call::forward), aged: Vec::new() }));
        let proxy = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            #[cfg(feature = "s3")]
            server: server.clone(),
            state: state.clone(),
        };
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let (server, state) = (server.clone(), state.clone());
                thread::spawn(move || answer(client, server, &state));
            }
        });
        proxy
    }

    /// From now on, `rule` answers.
    #[cfg(feature = "s3")]
    pub fn set(&self, rule: impl Fn(&Call) -> Vec<u8> + Send + Sync + 'static) {
        self.state.lock().unwrap().rule = Arc::new(rule);
    }

    pub fn age(&self, name: String) {
        self.state.lock().unwrap().aged.push(name);
    }
}

impl Call {
    /// The server's own answer. Under HTTP/1.0 it is not in chunks, and the signature still holds.
    pub fn forward(&self) -> Vec<u8> {
        let mut server = TcpStream::connect(&self.server).unwrap();
        let mut head = self.head.clone();
        head[0] = head[0].replace("HTTP/1.1", "HTTP/1.0");
        server.write_all(&message(&head, &self.body)).unwrap();

        // SeaweedFS sometimes fails to close a connection, so the length must tell where this ends.
        let (head, body) = receive(&server).unwrap();
        message(&head, &body)
    }
}

fn message(head: &[String], body: &[u8]) -> Vec<u8> {
    [head.join("\r\n").as_bytes(), b"\r\n\r\n", body].concat()
}

/// A replica may be killed at any point of this.
fn answer(mut client: TcpStream, server: String, state: &Mutex<State>) {
    let Some((head, body)) = receive(&client) else { return };
    let is_listing = head[0].contains("list-type=2");
    let rule = state.lock().unwrap().rule.clone();
    let mut answer = rule(&Call { head, body, server });
    if is_listing {
        answer = backdate(str::from_utf8(&answer).unwrap(), &state.lock().unwrap().aged).into();
    }
    let _ = client.write_all(&answer);
}

fn backdate(listing: &str, aged: &[String]) -> String {
    let entry = |entry: &str| match aged.iter().any(|name| entry.contains(name)) {
        true => entry.replace("<LastModified>20", "<LastModified>19"),
        false => entry.into(),
    };
    listing.split_inclusive("</Contents>").map(entry).collect()
}
