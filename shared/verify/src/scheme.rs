/// What goes into a digest. A time is as the request gives it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Scheme {
    /// The HMAC of the body.
    Body,
    /// The HMAC of the seconds, a dot and the body.
    SecondsThenBody(i64),
    /// The HMAC of the milliseconds, a dot and the body.
    MillisThenBody(i64),
    /// The HMAC of the body and the milliseconds, with nothing between.
    BodyThenMillis(i64),
    /// The hash of the secret itself, so that comparing takes the same time for any length.
    SharedSecret,
}

impl Scheme {
    /// The Unix time that is signed.
    pub(crate) fn seconds(self) -> Option<i64> {
        match self {
            Self::Body | Self::SharedSecret => None,
            Self::SecondsThenBody(seconds) => Some(seconds),
            Self::MillisThenBody(millis) | Self::BodyThenMillis(millis) => Some(millis / 1000),
        }
    }
}
