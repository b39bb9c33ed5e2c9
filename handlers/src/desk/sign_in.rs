//! Turns a link into a session, and ends one.

use axum::{
    extract::Path,
    response::{IntoResponse, Redirect},
};
use http::{HeaderMap, StatusCode};
use minijinja::context;
use orbit_hooks_records::Error;

use super::{
    access::{Access, TokenKind, owner},
    page::{Page, render},
    problem::Problem,
    protection::{browser_secret, browser_secret_cookie, session, session_cookie},
    visit::{Anyone, Visit},
};

pub(super) async fn to_desk() -> Redirect {
    Redirect::to("/desk")
}

/// Someone who has used their link, and comes back to it, is simply let through.
async fn spent(access: &Access<'_>, link: &str, headers: &HeaderMap) -> Page {
    let session = session(headers).unwrap_or_default();
    if owner(&session) == owner(link)
        && access.holder(TokenKind::Session, &session).await?.is_some()
    {
        return Ok(to_desk().await.into_response());
    }
    Err(Problem::LinkSpent)
}

/// Stores nothing and names nobody, since a chat app opens a link to show a preview of it.
pub(super) async fn offer(
    Anyone(businesses): Anyone,
    Path(link): Path<String>,
    headers: HeaderMap,
) -> Page {
    let access = Access(businesses.records());
    if access.holder(TokenKind::Link, &link).await?.is_none() {
        return spent(&access, &link, &headers).await;
    }
    let page = render("sign_in.html", context! { link })?;
    Ok((browser_secret_cookie(&headers), page).into_response())
}

pub(super) async fn redeem(
    Anyone(businesses): Anyone,
    Path(link): Path<String>,
    headers: HeaderMap,
) -> Page {
    let access = Access(businesses.records());
    match access.redeem(&link, &browser_secret(&headers)).await? {
        Some(session) => {
            Ok((session_cookie(&headers, Some(&session)), to_desk().await).into_response())
        }
        None => spent(&access, &link, &headers).await,
    }
}

/// For an open page that has nothing else to ask.
pub(super) async fn check(_: Visit) -> StatusCode {
    StatusCode::NO_CONTENT
}

pub(super) async fn sign_out(Anyone(businesses): Anyone, headers: HeaderMap) -> Page {
    let access = Access(businesses.records());
    let session = session(&headers).unwrap_or_default();
    let end = async {
        if let Some((person, token)) = access.holder(TokenKind::Session, &session).await? {
            access.end(&person, TokenKind::Session, &token.hash).await?;
        }
        Ok(())
    };
    end.await
        .map_err(|error: Error| Problem::StillSignedIn(error.into()))?;
    Ok((session_cookie(&headers, None), to_desk().await).into_response())
}
