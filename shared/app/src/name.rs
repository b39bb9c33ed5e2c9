/// Safe in a table key, a secret's id, an environment variable and a log line.
pub(crate) fn is_plain_name(name: &str) -> bool {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
    (1..=64).contains(&name.len()) && name.bytes().all(plain)
}

/// The path of a function or a type, without its type parameters: `my_crate::tools::Price`.
pub(crate) fn path_of<T>() -> &'static str {
    let name = std::any::type_name::<T>();
    name.split('<').next().unwrap_or(name)
}
