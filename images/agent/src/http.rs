//! Just enough HTTP for the bridge on the loopback. Version 1.0 has no chunks: the body ends with the connection.

use std::error::Error;
use std::io::{Read, Write};
use std::net::TcpStream;

/// The status and the body.
pub fn post(url: &str, body: &str) -> Result<(u16, String), Box<dyn Error>> {
    let address = url.strip_prefix("http://").and_then(|rest| rest.split_once('/'));
    let (host, path) = address.ok_or_else(|| format!("{url} is not an http:// URL"))?;
    let length = body.len();
    let head = format!(
        "POST /{path} HTTP/1.0\r\nHost: {host}\r\nContent-Type: application/json\r\nContent-Length: {length}\r\n\r\n"
    );
    let mut stream = TcpStream::connect(host).map_err(|error| format!("{host} does not answer: {error}"))?;
    stream.set_nodelay(true)?;
    // A request that is too large is refused before it is all sent, so it is the answer that tells what happened.
    let _ = stream.write_all(head.as_bytes()).and_then(|()| stream.write_all(body.as_bytes()));
    let mut answer = Vec::new();
    let _ = stream.read_to_end(&mut answer);
    Ok(parse(&String::from_utf8_lossy(&answer)).ok_or_else(|| format!("{host} hung up without an answer"))?)
}

fn parse(answer: &str) -> Option<(u16, String)> {
    let (head, rest) = answer.split_once("\r\n\r\n")?;
    let status = head.split(' ').nth(1)?.parse().ok()?;
    // A status of 1xx only says that the answer is on its way.
    if status < 200 { parse(rest) } else { Some((status, rest.into())) }
}
