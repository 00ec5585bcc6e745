//! A client and a server that exchange only bytes.

use hssm_infer::{Bundle, Client, Engine, Package, Result, Schedule, Server};

fn main() -> Result<()> {
    // The client makes keys, and encrypts.
    let client = Client::generate(&Bundle::built_in()?, Schedule::Auto)?;
    let eval_key = client.eval_key()?;
    let request = client.encrypt(&["a gorgeous, witty film".into()])?;

    // The server gets only the evaluation key and the request.
    let server = Server::new(Package::built_in()?, &Engine::default())?;
    let reply = server.session(&eval_key)?.evaluate(&request)?;

    // Only the client can read the reply.
    let prediction = &client.decrypt(&reply)?[0];
    println!("{} ({:.0}%)", prediction.label, 100.0 * prediction.confidence);
    assert_eq!(prediction.label, "positive");
    Ok(())
}
