//! Signature Version 4 for the one shape of request that is sent here: a POST to `/` with fixed headers.
//! `aws-sigv4`'s general signer parses and sorts each request, and derives its key each time.

use std::{
    fmt::Write,
    sync::{Mutex, PoisonError},
    time::{Duration, UNIX_EPOCH},
};

use aws_credential_types::Credentials;
use aws_sigv4::sign::v4::{calculate_signature, generate_signing_key};
use http::{HeaderMap, HeaderName, HeaderValue, Request, Uri, header};
use hyper::body::Bytes;
use jiff::{Timestamp, civil::Date, tz::TimeZone};
use sha2::{Digest, Sha256};

use crate::service::Api;

pub(crate) struct Signer {
    api: &'static Api,
    region: String,
    session: Mutex<Option<Session>>,
}

/// What is the same for every request on one day with one set of credentials.
struct Session {
    day: Date,
    credentials: Credentials,
    key: Vec<u8>,
    scope: String,
    token: Option<HeaderValue>,
    signed_headers: &'static str,
    /// Up to the signature itself.
    authorization: String,
}

fn system_time(at: Timestamp) -> std::time::SystemTime {
    UNIX_EPOCH + Duration::from_secs(at.as_second().unsigned_abs())
}

fn hex_digest(hash: Sha256) -> [u8; 64] {
    let mut text = [0; 64];
    hex::encode_to_slice(hash.finalize(), &mut text).expect("a digest is 32 bytes");
    text
}

impl Signer {
    pub(crate) fn new(api: &'static Api, region: &str) -> Self {
        Self { api, region: region.into(), session: Mutex::default() }
    }

    fn open_session(&self, credentials: &Credentials, now: Timestamp) -> Option<Session> {
        let (name, region, day) = (self.api.name, &self.region, TimeZone::UTC.to_datetime(now).date());
        let scope = format!("{}/{region}/{name}/aws4_request", day.strftime("%Y%m%d"));
        let token = credentials.session_token().map(HeaderValue::try_from).transpose().ok()?;
        let signed_headers = match token {
            Some(_) => "content-type;host;x-amz-date;x-amz-security-token;x-amz-target",
            None => "content-type;host;x-amz-date;x-amz-target",
        };
        let (id, secret) = (credentials.access_key_id(), credentials.secret_access_key());
        Some(Session {
            key: generate_signing_key(secret, system_time(now), region, name).as_ref().into(),
            authorization: format!(
                "AWS4-HMAC-SHA256 Credential={id}/{scope}, SignedHeaders={signed_headers}, Signature="
            ),
            credentials: credentials.clone(),
            day,
            scope,
            token,
            signed_headers,
        })
    }

    pub(crate) fn request(
        &self,
        url: &Uri,
        operation: &str,
        body: Bytes,
        credentials: &Credentials,
        now: Timestamp,
    ) -> Option<Request<Bytes>> {
        let utc = TimeZone::UTC.to_datetime(now);
        let mut session = self.session.lock().unwrap_or_else(PoisonError::into_inner);
        if session.as_ref().is_none_or(|it| it.day != utc.date() || it.credentials != *credentials) {
            *session = self.open_session(credentials, now);
        }
        let session = session.as_ref()?;

        let mut at = String::with_capacity(16);
        write!(at, "{}T{:02}{:02}{:02}Z", &session.scope[..8], utc.hour(), utc.minute(), utc.second())
            .ok()?;
        let target = [self.api.target, ".", operation].concat();
        // In order of name, as the signature needs them.
        let signed = [
            (header::CONTENT_TYPE, Some(HeaderValue::from_static(self.api.content_type))),
            (header::HOST, Some(url.authority()?.as_str().parse().ok()?)),
            (const { HeaderName::from_static("x-amz-date") }, Some(at.parse().ok()?)),
            (const { HeaderName::from_static("x-amz-security-token") }, session.token.clone()),
            (const { HeaderName::from_static("x-amz-target") }, Some(target.try_into().ok()?)),
        ];
        // With room for the authorization and the length.
        let mut headers = HeaderMap::with_capacity(signed.len() + 2);
        let mut canonical = Sha256::new_with_prefix("POST\n/\n\n");
        for (name, value) in signed.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            [name.as_str().as_bytes(), b":", value.as_bytes(), b"\n"]
                .iter()
                .for_each(|part| canonical.update(part));
            headers.insert(name, value);
        }
        ["\n", session.signed_headers, "\n"].iter().for_each(|part| canonical.update(part));
        canonical.update(hex_digest(Sha256::new_with_prefix(&body)));
        let lines = [b"AWS4-HMAC-SHA256", at.as_bytes(), session.scope.as_bytes(), &hex_digest(canonical)];
        let signature = calculate_signature(&session.key, &lines.join(&b'\n'));
        headers
            .insert(header::AUTHORIZATION, [&*session.authorization, &signature].concat().try_into().ok()?);

        let mut request = Request::post(url).body(body).ok()?;
        *request.headers_mut() = headers;
        Some(request)
    }
}

#[cfg(test)]
mod tests {
    use aws_sigv4::{
        http_request::{SignableBody, SignableRequest, SigningSettings, sign},
        sign::v4::SigningParams,
    };

    use super::*;

    #[test]
    fn signs_as_awss_own_signer_does_across_midnight_and_new_credentials() {
        const API: Api =
            Api { id: "SQS", name: "sqs", target: "AmazonSQS", content_type: "application/json" };
        let (signer, body) = (Signer::new(&API, "eu-west-2"), "café".as_bytes());
        for (url, now, secret, token) in [
            ("https://sqs.eu-west-2.amazonaws.com", "2027-01-09T23:59:59Z", "first", Some("token")),
            ("https://sqs.eu-west-2.amazonaws.com", "2027-01-10T00:00:00Z", "first", Some("token")),
            ("https://sqs.eu-west-2.amazonaws.com", "2027-01-10T00:00:00Z", "first", Some("renewed")),
            ("http://127.0.0.1:4566", "2027-01-10T00:00:01Z", "second", None),
        ] {
            let now: Timestamp = now.parse().unwrap();
            let credentials = Credentials::new("id", secret, token.map(str::to_owned), None, "test");
            let ours = signer.request(&url.parse().unwrap(), "Send", body.into(), &credentials, now).unwrap();

            let identity = credentials.into();
            let params = SigningParams::builder()
                .identity(&identity)
                .region("eu-west-2")
                .name("sqs")
                .time(system_time(now));
            let params = params.settings(SigningSettings::default()).build().unwrap().into();
            let headers = [("content-type", "application/json"), ("x-amz-target", "AmazonSQS.Send")];
            let request =
                SignableRequest::new("POST", url, headers.into_iter(), SignableBody::Bytes(body)).unwrap();
            let theirs = sign(request, &params).unwrap().into_parts().0;
            assert_eq!(theirs.headers().count(), 2 + usize::from(token.is_some()));
            for (name, value) in theirs.headers().chain(headers) {
                assert_eq!(ours.headers()[name], value);
            }
        }
    }
}
