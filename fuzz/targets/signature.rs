//! No header that the fuzzer invents is a valid signature.
#![no_main]

use orbit_hooks_verify::{Accept, Key, Signature, Source};

libfuzzer_sys::fuzz_target!(|header: &[u8]| {
    let keys = [Key::new("key").unwrap()];
    for &source in Source::ALL {
        // The header is also the body, so that the fuzzer cannot learn a digest from a comparison.
        let verdict = Signature::parse(source, header, Accept::Any)
            .and_then(|it| it.verify(header, &keys, 0));
        // Vapi's header is the secret itself.
        assert!(verdict.is_err() || source == Source::Vapi && header.trim_ascii() == b"key");
    }
});
