//! What passes and what does not, against published vectors and random input.

#![allow(clippy::unwrap_used)]

use orbit_hooks_verify::{Accept, BlankKey, Key, Rejection, Signature, Source, sign};
use proptest::{prelude::*, test_runner::RngSeed};

const BODY: &[u8] =
    br#"{"id":"evt_1","type":"message.delivered","created_at":"2026-03-08T12:00:00Z","data":{}}"#;
const T: i64 = 1_715_357_600;
// These two agree with Orbit's own Python SDK.
const NEW: &str = "36baa3381bb58a6ff1f9b991069037b50b39f58e6467297bb3ee22f8c0551d44";
const OLD: &str = "d95dde85d073f30bb27207ccc522147284d00b4779a54474c40bc009c5f6680c";

fn key(secret: &str) -> Key {
    Key::new(secret).unwrap()
}

fn check(source: Source, header: &str, secrets: &[&str], now: i64) -> Result<(), Rejection> {
    let keys: Vec<_> = secrets.iter().map(|secret| key(secret)).collect();
    Signature::parse(source, header.as_bytes(), Accept::Any)?
        .verify(BODY, &keys, now)
        .map(drop)
}

#[test]
fn signs_as_orbits_sdk_does() {
    let signed = |secret| sign(Source::Orbit, &key(secret), BODY, Some(T));
    assert_eq!(signed("whsec_new_test_only"), format!("t={T},v1={NEW}"));
    assert_eq!(signed("whsec_old_test_only"), format!("t={T},v1={OLD}"));
}

#[test]
fn plain_schemes_match_rfc_4231() {
    let digest = "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843";
    let signed = |source, time| sign(source, &key("Jefe"), b"what do ya want for nothing?", time);
    assert_eq!(signed(Source::Orbit, None), digest);
    assert_eq!(signed(Source::Edesy, None), format!("sha256={digest}"));
    assert_eq!(
        signed(Source::Orbitali, Some(T)),
        format!("sha256={digest}")
    );
}

#[test]
fn either_digest_and_any_key_may_match() {
    let header = format!("t={T}, v1={NEW}, v0=later, v1={}", OLD.to_uppercase());
    for secret in ["whsec_new_test_only", "whsec_old_test_only\n"] {
        assert_eq!(
            check(Source::Orbit, &header, &["other", secret, "more"], T),
            Ok(())
        );
        assert_eq!(check(Source::Edesy, &header, &[secret, secret], T), Ok(()));
    }
    assert_eq!(
        check(Source::Orbit, &header, &["other"], T),
        Err(Rejection::Mismatch)
    );
    assert_eq!(
        check(Source::Orbit, &header, &[], T),
        Err(Rejection::Mismatch)
    );
}

#[test]
fn a_timestamp_holds_for_five_minutes_either_way() {
    let header = format!("t={T},v1={NEW}");
    let at = |age| check(Source::Orbit, &header, &["whsec_new_test_only"], T + age);
    assert_eq!((at(300), at(-300)), (Ok(()), Ok(())));
    assert_eq!(at(301), Err(Rejection::Stale { age_seconds: 301 }));
    assert_eq!(at(-301), Err(Rejection::Stale { age_seconds: -301 }));
    let extreme = sign(Source::Orbit, &key("k"), BODY, Some(i64::MIN));
    assert_eq!(
        check(Source::Orbit, &extreme, &["k"], T),
        Err(Rejection::Stale {
            age_seconds: i64::MAX
        })
    );
}

#[test]
fn a_failure_never_falls_back_to_the_other_scheme() {
    let plain = sign(Source::Orbit, &key("k"), BODY, None);
    assert_eq!(
        check(Source::Orbit, &format!("t={T},v1={plain}"), &["k"], T),
        Err(Rejection::Mismatch)
    );
    assert_eq!(
        check(Source::Orbit, NEW, &["whsec_new_test_only"], T),
        Err(Rejection::Mismatch)
    );
}

#[test]
fn a_receiver_can_insist_on_one_scheme() {
    let timestamped = format!("t={T},v1={NEW}");
    let parse = |header: &str, accept: &str| {
        Signature::parse(Source::Orbit, header.as_bytes(), accept.parse().unwrap())
            .map(|s| s.timestamp())
    };
    assert_eq!(parse(&timestamped, "timestamped"), Ok(Some(T)));
    assert_eq!(parse(&timestamped, "plain"), Err(Rejection::SchemeRefused));
    assert_eq!(parse(NEW, "plain"), Ok(None));
    assert_eq!(parse(NEW, "any"), Ok(None));
    assert_eq!(parse(NEW, "timestamped"), Err(Rejection::SchemeRefused));
    assert!("none".parse::<Accept>().is_err());
}

#[test]
fn malformed_headers_are_refused_before_any_key_is_needed() {
    let digests = |count| format!("t={T}{}", format!(",v1={NEW}").repeat(count));
    for (source, header) in [
        (Source::Orbitali, NEW.to_owned()),
        (Source::Orbitali, "sha256=".into()),
        (Source::Orbitali, format!("sha256={}", &NEW[2..])),
        (Source::Orbitali, format!("sha256={NEW}00")),
        (Source::Orbitali, format!("sha256={}", "z".repeat(64))),
        (Source::Orbitali, format!("sha256={}", "é".repeat(32))),
        (Source::Orbitali, format!("sha256={NEW},sha256={NEW}")),
        (Source::Orbitali, digests(1)),
        (Source::Orbit, format!("sha256={NEW}")),
        (Source::Orbit, format!("t={T},v0={NEW}")),
        (Source::Orbit, format!("v1={NEW},v1={NEW}")),
        (Source::Orbit, format!("t={T},t={T},v1={NEW}")),
        (Source::Orbit, format!("t=+{T},v1={NEW}")),
        (Source::Orbit, format!("t=99999999999999999999,v1={NEW}")),
        (Source::Orbit, digests(9)),
        (Source::Edesy, NEW.to_owned()),
    ] {
        assert_eq!(
            check(source, &header, &[], T),
            Err(Rejection::Malformed),
            "{header}"
        );
    }
    assert_eq!(
        check(Source::Orbit, &digests(8), &["whsec_new_test_only"], T),
        Ok(())
    );
    assert_eq!(check(Source::Orbit, " ", &[], T), Err(Rejection::Missing));
}

#[test]
fn sources_have_their_vendors_headers() {
    let named = |name: &str| {
        name.parse::<Source>()
            .map(|source| (source.to_string(), source.header()))
    };
    assert_eq!(
        named("orbitali"),
        Ok(("orbitali".into(), "x-orbitali-signature"))
    );
    assert_eq!(named("orbit"), Ok(("orbit".into(), "x-devotel-signature")));
    assert_eq!(named("edesy"), Ok(("edesy".into(), "x-webhook-signature")));
    assert!(named("other").is_err());
}

#[test]
fn a_blank_secret_is_no_key() {
    assert_eq!(Key::new(" \r\n").unwrap_err(), BlankKey);
}

#[test]
fn debug_shows_neither_key_nor_body() {
    let keys = [key("whsec_new_test_only")];
    let signature = Signature::parse(
        Source::Orbit,
        format!("t={T},v1={NEW}").as_bytes(),
        Accept::Any,
    );
    let verified = signature.unwrap().verify(BODY, &keys, T).unwrap();
    assert_eq!((verified.source(), verified.body()), (Source::Orbit, BODY));
    assert_eq!(format!("{verified:?}"), "Verified(87 bytes from orbit)");
    assert!(!format!("{keys:?}").contains("whsec"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_changed_byte_of_the_body_fails(
        source in prop::sample::select(&[Source::Orbitali, Source::Orbit, Source::Edesy][..]),
        timestamp in prop::option::of(Just(T)),
        mut body in prop::collection::vec(any::<u8>(), 1..400),
        at: prop::sample::Index,
        flip in 1..=255u8,
    ) {
        let keys = [key("k")];
        let header = sign(source, &keys[0], &body, timestamp);
        let signature = Signature::parse(source, header.as_bytes(), Accept::Any).unwrap();
        prop_assert!(signature.verify(&body, &keys, T).is_ok());
        *at.get_mut(&mut body) ^= flip;
        prop_assert_eq!(signature.verify(&body, &keys, T).unwrap_err(), Rejection::Mismatch);
    }

    #[test]
    fn any_changed_byte_of_the_header_fails(
        source in prop::sample::select(Source::ALL),
        timestamp in prop::option::of(Just(T)),
        at: prop::sample::Index,
        byte: u8,
    ) {
        let mut header = sign(source, &key("k"), BODY, timestamp).into_bytes();
        let before = std::mem::replace(at.get_mut(&mut header), byte);
        prop_assume!(!before.eq_ignore_ascii_case(&byte));
        let verdict = Signature::parse(source, &header, Accept::Any)
            .and_then(|signature| signature.verify(BODY, &[key("k")], T));
        prop_assert!(verdict.is_err());
    }
}

#[test]
fn retell_and_vapi_sign_the_body_and_a_time_in_milliseconds() {
    let body = br#"{"a":1}"#;
    let check = |source, headers: &[(&'static str, &str)], body: &[u8], accept, now| {
        let headers = headers
            .iter()
            .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
            .collect();
        Signature::from_headers(source, &headers, accept)?
            .verify(body, &[key("k")], now)
            .map(drop)
    };
    // The digests are from `openssl dgst -sha256 -hmac k`.
    let retell = [(
        "x-retell-signature",
        "v=1700000000123,d=a822035048a5c95f27d4b404c6abff223450fa5c8f79e3a55ff2c3f3d3b99c55",
    )];
    let vapi = [
        (
            "x-signature",
            "2201d49bce0b42e174472295f12dca36bda518a3fee7a6c87a334c65614e9e5e",
        ),
        ("x-timestamp", "1700000000123"),
    ];
    for (source, headers) in [(Source::Retell, &retell[..]), (Source::Vapi, &vapi)] {
        assert_eq!(
            check(source, headers, body, Accept::Any, 1_700_000_300),
            Ok(())
        );
        assert_eq!(
            check(source, headers, b"{}", Accept::Any, 1_700_000_000),
            Err(Rejection::Mismatch)
        );
        for age_seconds in [301, -301] {
            assert_eq!(
                check(
                    source,
                    headers,
                    body,
                    Accept::Any,
                    1_700_000_000 + age_seconds
                ),
                Err(Rejection::Stale { age_seconds })
            );
        }
    }
    assert_eq!(
        check(Source::Vapi, &vapi[..1], body, Accept::Any, 0),
        Err(Rejection::Malformed)
    );
    assert_eq!(
        check(Source::Vapi, &vapi, body, Accept::Plain, 0),
        Err(Rejection::SchemeRefused)
    );
    for (secret, accept, verdict) in [
        ("k", Accept::Any, Ok(())),
        ("kk", Accept::Any, Err(Rejection::Mismatch)),
        ("", Accept::Any, Err(Rejection::Missing)),
        ("k", Accept::Timestamped, Err(Rejection::SchemeRefused)),
    ] {
        assert_eq!(
            check(Source::Vapi, &[("x-vapi-secret", secret)], body, accept, 0),
            verdict
        );
    }
}
