//! A server that is wrong, out, or loses its answers.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    process::Command,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    thread,
};

use kumite_api::Addressing;
use kumite_store::{Connection, Credentials, Objects, Run, S3Client, StoreError};
use kumite_testkit::{S3Server, SECRET};
use serde_json::json;

use crate::{Rig, block_on, connection, open, shard_of};

/// Passes requests on to the real server and notes them. It can drop the answers to puts.
#[derive(Default)]
struct Relay {
    requests: Mutex<Vec<String>>,
    answers_to_lose: AtomicUsize,
}

impl Relay {
    fn start(server: &S3Server) -> (Arc<Relay>, u16) {
        let (relay, listener) = (Arc::new(Relay::default()), TcpListener::bind("127.0.0.1:0").unwrap());
        let (shared, port, target) = (relay.clone(), listener.local_addr().unwrap().port(), server.endpoint());
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let (relay, upstream) =
                    (shared.clone(), TcpStream::connect(target.trim_start_matches("http://")).unwrap());
                thread::spawn(move || relay.serve(&client, &upstream));
            }
        });
        (relay, port)
    }

    fn serve(&self, client: &TcpStream, upstream: &TcpStream) {
        let last = Mutex::new(String::new());
        let pump = |mut from: &TcpStream, mut to: &TcpStream, pass: &dyn Fn(&str) -> bool| {
            let mut bytes = [0; 65536];
            while let Ok(count @ 1..) = from.read(&mut bytes) {
                if !pass(&String::from_utf8_lossy(&bytes[..count])) || to.write_all(&bytes[..count]).is_err() {
                    break;
                }
            }
            _ = to.shutdown(Shutdown::Both);
        };
        let note = |text: &str| {
            if let Some(line) = text.lines().next().filter(|line| line.ends_with("HTTP/1.1")) {
                self.requests.lock().unwrap().push(text.to_owned());
                line.clone_into(&mut last.lock().unwrap());
            }
            true
        };
        let lose_one = || self.answers_to_lose.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)).is_ok();
        thread::scope(|scope| {
            scope.spawn(|| pump(client, upstream, &note));
            pump(upstream, client, &|_| !(last.lock().unwrap().starts_with("PUT") && lose_one()));
        });
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }
}

#[test]
fn a_put_whose_answer_is_lost_still_happens_once() {
    let server = S3Server::start();
    let (relay, port) = Relay::start(&server);
    block_on(async {
        let mut rig = Rig::new(
            open(connection(format!("http://127.0.0.1:{port}")))
                .await
                .with_patience(std::time::Duration::from_secs(120)),
            json!({}),
        )
        .await;
        // One lost answer is met by the SDK's own retry, and three outlast it.
        for (number, lost) in [(0, 1), (1, 3)] {
            relay.answers_to_lose.store(lost, SeqCst);
            assert_eq!(rig.upload(&shard_of("id", 5)).await, number);
            assert_eq!(relay.answers_to_lose.load(SeqCst), 0);
        }
        assert_eq!(rig.count("shards/").await, 2);
        relay.answers_to_lose.store(3, SeqCst);
        assert_eq!(rig.settle().await.head.unwrap().sequence, 2);
    });
}

#[test]
fn looking_at_a_run_takes_the_same_requests_however_long_it_is() {
    let server = S3Server::start();
    let (relay, port) = Relay::start(&server);
    block_on(async {
        let mut rig = Rig::new(open(connection(server.endpoint())).await, json!({})).await;
        let watched = open(connection(format!("http://127.0.0.1:{port}"))).await;
        for iterations in [2, 40] {
            for _ in 0..iterations {
                rig.iterate().await;
            }
            let run = Run::new(watched.clone());
            for expected in [3, 2] {
                run.waiting(&run.require_head().await.unwrap().state).await.unwrap();
                assert_eq!(relay.take().len(), expected);
            }
        }
    });
}

#[test]
fn each_way_of_being_wrong_has_its_own_error_and_none_shows_the_secret() {
    let mut server = S3Server::start();
    let good = connection(server.endpoint());
    let error = |connection: Connection, bucket: &str| {
        let head =
            async { Run::new(Objects::in_bucket(&S3Client::connect(connection).await?, bucket, "")).head().await };
        let error = block_on(head).unwrap_err();
        assert!(!format!("{error} {error:?}").contains(SECRET));
        error
    };
    assert!(matches!(error(good.clone(), "typo"), StoreError::NoSuchBucket(message) if message.contains("\"typo\"")));
    let credentials = Credentials { secret: format!("{SECRET}!"), ..good.credentials.clone().unwrap() };
    let wrong_key = Connection { credentials: Some(credentials), ..good.clone() };
    assert!(!format!("{wrong_key:?}").contains(SECRET));
    assert!(matches!(error(wrong_key, "runs"), StoreError::Denied(_)));
    let in_url = connection(format!("http://user:{SECRET}@127.0.0.1:1"));
    assert!(matches!(error(in_url, "runs"), StoreError::Refused(_)));
    let bad_authority = Connection { authority: Some(b"no certificate".to_vec()), ..good.clone() };
    assert!(error(bad_authority, "runs").to_string().contains("PEM"));
    server.stop();
    assert!(matches!(error(good, "runs"), StoreError::Unavailable(message) if message.contains(&server.endpoint())));
}

#[test]
fn addressing_decides_where_the_bucket_is_named() {
    let server = S3Server::start();
    let (relay, port) = Relay::start(&server);
    for (addressing, in_path) in
        [(Addressing::Auto, true), (Addressing::Path, true), (Addressing::VirtualHosted, false)]
    {
        let objects = block_on(open(Connection { addressing, ..connection(format!("http://localhost:{port}")) }));
        _ = block_on(objects.get("key"));
        // Where runs.localhost does not resolve, no request arrives at all.
        assert_eq!(relay.take().iter().any(|request| request.starts_with("GET /runs/store/key")), in_path);
    }
}

#[test]
fn requests_are_signed_for_the_region() {
    let server = S3Server::start();
    let (relay, port) = Relay::start(&server);
    let connection = Connection { region: Some("eu-north-1".into()), ..connection(format!("http://127.0.0.1:{port}")) };
    _ = block_on(async { open(connection).await.get("key").await });
    assert!(relay.take()[0].contains("/eu-north-1/s3/aws4_request"));
}

#[test]
fn a_private_authority_is_trusted_only_when_given() {
    let folder = tempfile::tempdir().unwrap();
    let new_certificate = |arguments: &str| {
        let common = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2";
        let words = common.split(' ').chain(arguments.split(' '));
        assert!(Command::new("openssl").args(words).current_dir(&folder).output().unwrap().status.success());
    };
    new_certificate("-subj /CN=authority -keyout ca.key -out ca.crt");
    new_certificate(
        "-subj /CN=server -CA ca.crt -CAkey ca.key -keyout server.key -out server.crt \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    );
    let server = S3Server::start_with_tls(&folder.path().join("server.crt"), &folder.path().join("server.key"));
    block_on(async {
        let untrusting = connection(server.secure_endpoint());
        let trusting = Connection { authority: std::fs::read(folder.path().join("ca.crt")).ok(), ..untrusting.clone() };
        Run::new(open(trusting).await.with_patience(std::time::Duration::from_secs(120))).probe().await.unwrap();
        let error = Run::new(open(untrusting).await).probe().await.unwrap_err();
        assert!(matches!(&error, StoreError::Refused(message) if message.contains("certificate")), "{error:?}");
    });
}
