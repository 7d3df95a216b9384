//! A web server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};

/// Serves until the tests end, and gives its address. `answer` gets the path and the whole request.
pub fn serve(answer: impl Fn(&str, &str, &mut TcpStream) + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, answer) = (
        format!("http://{}", listener.local_addr().unwrap()),
        std::sync::Arc::new(answer),
    );
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let answer = std::sync::Arc::clone(&answer);
            std::thread::spawn(move || {
                let lines: Vec<String> = BufReader::new(&stream)
                    .lines()
                    .map_while(Result::ok)
                    .take_while(|line| !line.is_empty())
                    .collect();
                let request = lines.join("\n");
                answer(
                    request.split(' ').nth(1).unwrap_or_default(),
                    &request,
                    &mut stream,
                );
            });
        }
    });
    address
}

pub fn respond(stream: &mut TcpStream, status: &str, header: &str, body: impl AsRef<[u8]>) {
    let head = format!(
        "HTTP/1.1 {status}\r\n{header}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
        body.as_ref().len()
    );
    stream
        .write_all(&[head.as_bytes(), body.as_ref()].concat())
        .unwrap();
}
