//! Why a request could not be answered. Each becomes a page with a way back.

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use http::StatusCode;
use orbit_hooks_app::Error;

pub(super) enum Problem {
    SignedOut,
    LinkSpent,
    OtherSite,
    NeedsEveryBusiness,
    /// Or one that the person was not invited for.
    NoSuchBusiness,
    NotFound,
    /// A sealed address that another session made.
    OtherSession,
    OnlyForAForm,
    FormTooLarge,
    FormUnreadable,
    StillSignedIn(Error),
    /// A page could not be read.
    Failed(Error),
    /// A form's write failed, and may have landed.
    Unsure(Error),
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<orbit_hooks_records::Error> for Problem {
    fn from(error: orbit_hooks_records::Error) -> Self {
        Self::Failed(error.into())
    }
}

impl Problem {
    /// For an answer that the router or an extractor refused by itself.
    pub(super) fn of_status(status: StatusCode) -> Self {
        match status {
            StatusCode::METHOD_NOT_ALLOWED => Self::OnlyForAForm,
            StatusCode::PAYLOAD_TOO_LARGE => Self::FormTooLarge,
            StatusCode::NOT_FOUND => Self::NotFound,
            _ => Self::FormUnreadable,
        }
    }

    /// For the log.
    pub(super) fn cause(&self) -> Option<&Error> {
        match self {
            Self::StillSignedIn(error) | Self::Failed(error) | Self::Unsure(error) => Some(error),
            _ => None,
        }
    }

    /// None is 401, which counts toward the alarm for refused signatures.
    pub(super) fn words(&self) -> (StatusCode, &'static str, &'static str) {
        match self {
            Self::SignedOut => (
                StatusCode::FORBIDDEN,
                "You are not signed in",
                "Ask whoever set up the front desk for a sign-in link.",
            ),
            Self::LinkSpent => (
                StatusCode::FORBIDDEN,
                "This link no longer works",
                "A sign-in link works once, within a day. Ask for a new one.",
            ),
            Self::OtherSite => (
                StatusCode::FORBIDDEN,
                "Nothing was changed",
                "That request did not come from the front desk's own page.",
            ),
            Self::NeedsEveryBusiness => (
                StatusCode::FORBIDDEN,
                "Nothing was changed",
                "Exporting and erasing reach every business, so they need someone who was invited for all of them.",
            ),
            Self::NotFound | Self::NoSuchBusiness => (
                StatusCode::NOT_FOUND,
                "There is nothing here",
                "It may have been removed, or the address may be wrong.",
            ),
            Self::OtherSession => (
                StatusCode::NOT_FOUND,
                "This address is from another sign-in",
                "The address of a search or of a person's page works only until its owner signs out. Search again to find it.",
            ),
            Self::OnlyForAForm => (
                StatusCode::METHOD_NOT_ALLOWED,
                "There is no page here",
                "This address only receives a form. Nothing was changed.",
            ),
            Self::FormTooLarge => (
                StatusCode::PAYLOAD_TOO_LARGE,
                "Nothing was changed",
                "A form may hold at most 128 KiB. Go back, and shorten what you typed.",
            ),
            Self::FormUnreadable => (
                StatusCode::BAD_REQUEST,
                "Nothing was changed",
                "That form or address could not be read.",
            ),
            Self::StillSignedIn(_) => (
                StatusCode::SERVICE_UNAVAILABLE,
                "You may still be signed in",
                "Signing out did not work. Try again before you leave this device.",
            ),
            Self::Failed(_) => (
                StatusCode::SERVICE_UNAVAILABLE,
                "That did not work",
                "The diary could not be read. Reload this page to try again.",
            ),
            Self::Unsure(_) => (
                StatusCode::SERVICE_UNAVAILABLE,
                "That may not have been saved",
                "The diary did not answer. Reload this page to send the form again. That is safe, because nothing is done twice.",
            ),
        }
    }
}

/// The page is drawn once the router is done, where it is known which business the person was in.
impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = self.words().0.into_response();
        response.extensions_mut().insert(Arc::new(self));
        response
    }
}
