//! How each voice platform's requests and answers look on the wire. The rest of the crate knows none of it.

mod orbitali;
mod platform;
mod retell;
mod vapi;

use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_verify::Source;

pub(crate) use self::platform::{
    Asked, Envelope, Platform, PromptAnswer, ToolAnswer, ToolCall, Wanted,
};
pub use self::{orbitali::ToolDefinition, platform::Route};

pub(crate) fn wire_of(platform: VoicePlatform) -> &'static dyn Platform {
    match platform {
        VoicePlatform::Orbitali => &orbitali::Orbitali,
        VoicePlatform::Retell => &retell::Retell,
        VoicePlatform::Vapi => &vapi::Vapi,
    }
}

/// The scheme and the secret that a platform's requests are verified with.
pub fn source_of(platform: VoicePlatform) -> Source {
    match platform {
        VoicePlatform::Orbitali => Source::Orbitali,
        VoicePlatform::Retell => Source::Retell,
        VoicePlatform::Vapi => Source::Vapi,
    }
}

/// Whose requests a path is for. A gateway may have put more before it, and any other path is Orbitali's.
pub(crate) fn platform_at(path: &str) -> VoicePlatform {
    let path = path.trim_end_matches('/');
    let last = path
        .strip_suffix("/events")
        .unwrap_or(path)
        .rsplit('/')
        .next();
    last.and_then(VoicePlatform::named).unwrap_or_default()
}
