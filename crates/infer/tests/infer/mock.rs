//! A server on loopback that stands before a real one, logs each call, and may change any answer.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use crate::Replica;
use crate::service::finish;

/// What a client sent.
#[derive(Clone)]
pub struct Call {
    /// The method and the path, as a proxy would log them.
    pub route: String,
    pub body: Vec<u8>,
}

/// A status and a body.
pub type Answer = (u16, Vec<u8>);

pub struct Mock {
    pub url: String,
    calls: Arc<Mutex<Vec<Call>>>,
}

impl Mock {
    pub fn new(
        real: &Replica,
        mut change: impl FnMut(&Call, &mut Answer) + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            calls: Arc::default(),
        };
        let (calls, real) = (mock.calls.clone(), real.url.replace("http://", ""));
        std::thread::spawn(move || {
            for mut client in listener.incoming().flatten() {
                let (call, mut answer) = forward(&client, &real);
                change(&call, &mut answer);
                calls.lock().unwrap().push(call);

                let (status, body) = answer;
                let head = format!(
                    "HTTP/1.1 {status} Mock\r\nconnection: close\r\ncontent-length: {}\r\n\r\n",
                    body.len()
                );
                // A client may hang up on an answer that is too long.
                let _ = client.write_all(&[head.as_bytes(), &body].concat());
            }
        });
        mock
    }

    pub fn honest(real: &Replica) -> Self {
        Self::new(real, |_, _| ())
    }

    /// One that changes only what it says of its model.
    pub fn announcing(real: &Replica, change: impl Fn(&mut Value) + Send + 'static) -> Self {
        Self::new(real, move |call, (_, body)| {
            if call.route == "GET /v1/model" {
                edit_json(body, &change);
            }
        })
    }

    /// One that serves a file of its own in the bundle, under the right hash.
    pub fn serving(real: &Replica, name: &'static str, content: Vec<u8>) -> Self {
        let hash = hssm_infer::Fingerprint::of(&content).to_string();
        Self::new(real, move |call, answer| {
            if call.route == "GET /v1/model" {
                edit_json(&mut answer.1, |info| info["files"][name] = hash.clone().into());
            } else if call.route.ends_with(name) {
                *answer = (200, content.clone());
            }
        })
    }

    /// The calls since this was last asked.
    pub fn calls(&self) -> Vec<Call> {
        std::mem::take(&mut self.calls.lock().unwrap())
    }

    /// Those of them that had a request evaluated.
    pub fn requests(&self) -> Vec<Call> {
        self.calls().into_iter().filter(Call::is_request).collect()
    }
}

impl Call {
    pub fn is_request(&self) -> bool {
        self.route.ends_with("/evaluate")
    }
}

pub fn edit_json(bytes: &mut Vec<u8>, change: impl FnOnce(&mut Value)) {
    let mut value = serde_json::from_slice(bytes).unwrap();
    change(&mut value);
    *bytes = value.to_string().into();
}

/// Changes a key, request or reply, and gives it the checksum that is right for that.
pub fn forge(bytes: &mut Vec<u8>, change: impl FnOnce(&mut [u8])) {
    bytes.truncate(bytes.len() - blake3::OUT_LEN);
    change(bytes);
    let checksum = blake3::hash(bytes);
    bytes.extend(checksum.as_bytes());
}

/// The lines of a message's head, and its body; `None` if it breaks off.
pub fn receive(socket: &TcpStream) -> Option<(Vec<String>, Vec<u8>)> {
    let (mut reader, mut head) = (BufReader::new(socket), Vec::new());
    loop {
        match reader.by_ref().lines().next()?.ok()? {
            line if line.is_empty() => break,
            line => head.push(line),
        }
    }
    let length = |line: &String| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok();
    let mut body = vec![0; head.iter().find_map(length).unwrap_or(0)];
    reader.read_exact(&mut body).ok().map(|()| (head, body))
}

fn forward(client: &TcpStream, real: &str) -> (Call, Answer) {
    let (head, body) = receive(client).unwrap();
    let mut server = TcpStream::connect(real).unwrap();
    write!(server, "{}\r\nconnection: close\r\n\r\n", head.join("\r\n")).unwrap();
    let answer = finish(server, &body);
    (Call { route: head[0].trim_end_matches(" HTTP/1.1").into(), body }, answer)
}
