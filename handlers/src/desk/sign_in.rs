//! Turns a link into a session, and ends one.

use axum::{
    extract::Path,
    response::{IntoResponse, Redirect},
};
use http::HeaderMap;
use minijinja::context;

use super::{
    access::{Access, TokenKind},
    page::{Page, Problem, render},
    protection::{session, session_cookie},
    visit::Anyone,
};

pub(super) async fn to_desk() -> Redirect {
    Redirect::to("/desk")
}

/// Changes nothing and names nobody, since a chat app opens a link to show a preview of it.
pub(super) async fn offer(Anyone(businesses): Anyone, Path(link): Path<String>) -> Page {
    Access(businesses.records())
        .holder(TokenKind::Link, &link)
        .await?
        .ok_or(Problem::LinkSpent)?;
    render("sign_in.html", context! { link })
}

pub(super) async fn redeem(
    Anyone(businesses): Anyone,
    Path(link): Path<String>,
    headers: HeaderMap,
) -> Page {
    let session = Access(businesses.records())
        .redeem(&link)
        .await?
        .ok_or(Problem::LinkSpent)?;
    Ok((session_cookie(&headers, Some(&session)), to_desk().await).into_response())
}

pub(super) async fn sign_out(Anyone(businesses): Anyone, headers: HeaderMap) -> Page {
    let access = Access(businesses.records());
    if let Some((person, token)) = access
        .holder(TokenKind::Session, &session(&headers).unwrap_or_default())
        .await?
    {
        access.end(&person, &token.hash).await?;
    }
    Ok((session_cookie(&headers, None), to_desk().await).into_response())
}
