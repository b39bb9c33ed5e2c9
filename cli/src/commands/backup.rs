use std::path::PathBuf;

use anyhow::Result;
use orbit_hooks_backend_local::back_up;

use crate::options::DEFAULT_DATA;

#[derive(clap::Args)]
pub(crate) struct Backup {
    /// The folder to make. To restore it, stop `serve` and put it in the data folder's place
    target: PathBuf,
    /// The folder of local data and secrets
    #[arg(long, env = "ORBIT_HOOKS_DATA", default_value = DEFAULT_DATA, value_name = "FOLDER")]
    data: PathBuf,
}

impl Backup {
    pub(crate) async fn run(self) -> Result<()> {
        back_up(&self.data, &self.target).await?;
        eprintln!(
            "Copied {} to {}. It holds personal data and secrets.",
            self.data.display(),
            self.target.display()
        );
        Ok(())
    }
}
