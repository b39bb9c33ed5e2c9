use super::problem::Problem;

/// What is wrong with a config.
#[derive(Default, serde::Serialize)]
pub struct Report {
    /// These stop a build.
    pub errors: Vec<Problem>,
    /// These are probably mistakes.
    pub warnings: Vec<Problem>,
}
