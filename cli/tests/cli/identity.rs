//! Pods that have no key, and get one from their platform.

use std::{
    fs,
    io::{Read, Write},
    net::TcpListener,
    sync::mpsc::{Receiver, channel},
};

use kumite_testkit::{BUCKET, KEY_ID, S3Server, SECRET};
use serde_json::json;

use crate::Desk;

const TOKEN: &str = "token-of-the-service-account";

/// Stands in for the cloud's token service. It gives `answer` to whoever shows the token, and reports that it has.
fn token_service(answer: String) -> (String, Receiver<()>) {
    let (listener, (served, has_served)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let url = format!("http://{}/", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let (mut request, mut piece) = (String::new(), [0; 4096]);
            while !request.contains(TOKEN) {
                let Ok(count @ 1..) = client.read(&mut piece) else { return };
                request += &String::from_utf8_lossy(&piece[..count]);
            }
            _ = served.send(());
            _ = write!(
                client,
                "HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{answer}",
                answer.len()
            );
        }
    });
    (url, has_served)
}

#[test]
fn a_step_gets_its_key_by_web_identity_or_as_a_container() {
    let (server, expiry) = (S3Server::start(), "2999-01-01T00:00:00Z");
    // The S3 server knows only lasting keys, which have no session token.
    let by_web = format!(
        "<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>\
         <AccessKeyId>{KEY_ID}</AccessKeyId><SecretAccessKey>{SECRET}</SecretAccessKey>\
         <SessionToken></SessionToken><Expiration>{expiry}</Expiration>\
         </Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>"
    );
    let as_container = json!({"AccessKeyId": KEY_ID, "SecretAccessKey": SECRET, "Token": "", "Expiration": expiry});
    for (answer, url_variable, token_variable) in [
        (by_web, "AWS_ENDPOINT_URL_STS", "AWS_WEB_IDENTITY_TOKEN_FILE"),
        (as_container.to_string(), "AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
    ] {
        let (mut desk, (url, has_served)) = (Desk::new(), token_service(answer));
        fs::write(desk.path("token"), TOKEN).unwrap();
        let storage = json!({"bucket": BUCKET, "prefix": url_variable, "endpoint": server.endpoint()});
        desk.environment.extend([
            (url_variable, url),
            (token_variable, "token".into()),
            ("AWS_ROLE_ARN", "arn:aws:iam::123456789012:role/kumite".into()),
            ("KUMITE_STORAGE", storage.to_string()),
            ("KUMITE_LOG", "trace".into()),
        ]);
        let logs = desk.run(r#"step init '{"game":{"name":"tictactoe"}}'"#).ok().err;
        assert!(has_served.try_recv().is_ok() && !logs.contains(SECRET) && !logs.contains(TOKEN));
        Desk::with_server(&server).run(&format!("status s3://{BUCKET}/{url_variable}")).ok();
    }
}
