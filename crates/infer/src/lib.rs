//! The client, the server and streams of encrypted inference.
