//! Signature Version 4 for the one shape of request that is sent here: a POST to `/` with fixed headers.
//! `aws-sigv4`'s general signer parses and sorts each request, and derives its key each time.

use std::{
    sync::{Mutex, PoisonError},
    time::{Duration, UNIX_EPOCH},
};

use aws_credential_types::Credentials;
use aws_sigv4::sign::v4::{calculate_signature, generate_signing_key};
use http::{HeaderValue, Request, Uri, header};
use hyper::body::Bytes;
use jiff::{Timestamp, tz::TimeZone};
use sha2::{Digest, Sha256};

use crate::service::Api;

pub(crate) struct Signer {
    api: &'static Api,
    region: String,
    /// The day and the credentials that it is for, and the key.
    key: Mutex<Option<(String, Credentials, Vec<u8>)>>,
}

fn system_time(at: Timestamp) -> std::time::SystemTime {
    UNIX_EPOCH + Duration::from_secs(at.as_second().unsigned_abs())
}

impl Signer {
    pub(crate) fn new(api: &'static Api, region: &str) -> Self {
        Self { api, region: region.into(), key: Mutex::default() }
    }

    pub(crate) fn request(
        &self,
        url: &Uri,
        operation: &str,
        body: Bytes,
        credentials: &Credentials,
        now: Timestamp,
    ) -> Option<Request<Bytes>> {
        let Self { api: Api { name, target, content_type, .. }, region, .. } = self;
        let at = TimeZone::UTC.to_datetime(now).strftime("%Y%m%dT%H%M%SZ").to_string();
        let (day, target) = (&at[..8], format!("{target}.{operation}"));
        // In order of name, as the signature needs them.
        let headers = [
            ("content-type", Some(*content_type)),
            ("host", Some(url.authority()?.as_str())),
            ("x-amz-date", Some(&at)),
            ("x-amz-security-token", credentials.session_token()),
            ("x-amz-target", Some(&target)),
        ];
        let (mut request, mut names) = (Request::post(url), Vec::new());
        let mut canonical = Sha256::new_with_prefix("POST\n/\n\n");
        for (header, value) in headers.into_iter().filter_map(|(header, value)| Some((header, value?))) {
            [header, ":", value, "\n"].into_iter().for_each(|part| canonical.update(part));
            request = request.header(header::HeaderName::from_static(header), value);
            names.push(header);
        }
        let names = names.join(";");
        let canonical = canonical.chain_update(format!("\n{names}\n{}", hex::encode(Sha256::digest(&body))));
        let scope = format!("{day}/{region}/{name}/aws4_request");
        let signed = format!("AWS4-HMAC-SHA256\n{at}\n{scope}\n{}", hex::encode(canonical.finalize()));

        let mut cached = self.key.lock().unwrap_or_else(PoisonError::into_inner);
        let secret = credentials.secret_access_key();
        cached.take_if(|(its_day, its_credentials, _)| {
            its_day != day || its_credentials.secret_access_key() != secret
        });
        let (.., key) = cached.get_or_insert_with(|| {
            (
                day.into(),
                credentials.clone(),
                generate_signing_key(secret, system_time(now), region, name).as_ref().into(),
            )
        });
        let (id, signature) = (credentials.access_key_id(), calculate_signature(key, signed.as_bytes()));
        let authorization =
            format!("AWS4-HMAC-SHA256 Credential={id}/{scope}, SignedHeaders={names}, Signature={signature}");
        request.header(header::AUTHORIZATION, HeaderValue::try_from(authorization).ok()?).body(body).ok()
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
