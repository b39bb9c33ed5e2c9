use std::{
    env, fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use async_trait::async_trait;
use orbit_hooks_backend::{
    Failure, LOCAL_SECRET_PREFIX, SecretVersion, Secrets, Stage, random_id, secret_variable,
};

/// Secrets from the environment, or else from files in the data folder.
///
/// A source's id is its name, and its secret is generated on first use. Any other secret has
/// [`Self::PREFIX`] before its name.
#[derive(Clone)]
pub struct LocalSecrets {
    data: PathBuf,
}

fn previous(id: &str) -> String {
    format!("{id}.previous")
}

impl LocalSecrets {
    /// What goes before the name of a secret that is no source's.
    pub const PREFIX: &str = LOCAL_SECRET_PREFIX;

    /// For the data folder `data`.
    pub fn new(data: &Path) -> Self {
        Self {
            data: data.to_owned(),
        }
    }

    /// The environment variable that takes the place of the file.
    pub fn variable(id: &str) -> String {
        secret_variable(id)
    }

    /// The file that holds a secret.
    pub fn path(&self, id: &str) -> PathBuf {
        self.data.join("secrets").join(id)
    }

    /// Writes a secret to its file, which only the owner can read. The value that it replaces is kept as the
    /// previous version, as Secrets Manager keeps it, unless it is a source's.
    pub fn store(&self, id: &str, secret: &str) -> Result<(), Failure> {
        let old = fs::read_to_string(self.path(id))
            .ok()
            .filter(|old| id.starts_with(Self::PREFIX) && old != secret);
        if let Some(old) = old {
            self.write(&previous(id), &old)?;
        }
        self.write(id, secret)
    }

    fn write(&self, id: &str, secret: &str) -> Result<(), Failure> {
        let stored = self
            .draft(secret)
            .and_then(|draft| Ok(draft.persist(self.path(id))?));
        stored.map(drop).map_err(|error| self.failure(id, &error))
    }

    /// A file that only its owner can read. Renaming it into place is atomic.
    fn draft(&self, secret: &str) -> io::Result<tempfile::NamedTempFile> {
        let folder = self.data.join("secrets");
        crate::create_private_folder(&self.data)?;
        crate::create_private_folder(&folder)?;
        let mut draft = tempfile::NamedTempFile::new_in(folder)?;
        draft.write_all(secret.as_bytes())?;
        Ok(draft)
    }

    fn read(&self, id: &str) -> io::Result<Option<String>> {
        if let Ok(secret) = env::var(Self::variable(id)) {
            return Ok(Some(secret));
        }
        let path = self.path(id);
        if !path.exists() {
            if id.starts_with(Self::PREFIX) {
                return Ok(None);
            }
            let secret = format!("local_{}{}{}", random_id(), random_id(), random_id());
            // Where two processes start together, both go on to read the winner's secret.
            if let Err(lost) = self.draft(&secret)?.persist_noclobber(&path)
                && lost.error.kind() != io::ErrorKind::AlreadyExists
            {
                return Err(lost.error);
            }
        }
        fs::read_to_string(path).map(Some)
    }

    fn failure(&self, id: &str, error: &io::Error) -> Failure {
        Failure::new(&self.path(id).display().to_string(), error)
    }
}

#[async_trait]
impl Secrets for LocalSecrets {
    async fn fetch(&self, id: &str, stage: Stage) -> Result<Option<SecretVersion>, Failure> {
        let in_a_file = id.starts_with(Self::PREFIX) && env::var_os(Self::variable(id)).is_none();
        let id = match stage {
            Stage::Current => id.to_owned(),
            Stage::Previous if in_a_file => previous(id),
            _ => return Ok(None),
        };
        let secret = self.read(&id).map_err(|error| self.failure(&id, &error))?;
        let written = if in_a_file {
            fs::metadata(self.path(&id))
                .and_then(|file| file.modified())
                .ok()
        } else {
            None
        };
        let created_at = written.and_then(|time| time.try_into().ok());
        Ok(secret.map(|secret| SecretVersion {
            stored: secret.into(),
            created_at,
        }))
    }
}
