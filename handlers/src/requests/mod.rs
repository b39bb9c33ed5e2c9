//! What every request to a user's own URL shares: the client, the templates and access tokens.

mod access_tokens;
mod check;
mod client;
mod template;

pub use self::client::retry_after;
pub(crate) use self::{
    access_tokens::{AccessTokens, access_token},
    check::{check_unrendered_tags, header_problems, template_problems, url_problems},
    client::{Client, Reply, SendError},
    template::{
        LoadedSecrets, TEXT, URL, Variables, broken, load_secrets, secret_function, set_basic_auth,
        set_body, set_form, set_header, url_with_secrets,
    },
};
