//! Plans a reservoir cascade four ways, as in Table 1 of van Ackooij et al. (2010).

use casekit::Arguments;
use std::process::ExitCode;

fn main() -> ExitCode {
    casekit::run(|| {
        let arguments: Arguments = Arguments::from_command_line()?;
        let model = casekit::cascade::load(&arguments, include_str!("cases/cascade_paper.toml"))?;
        let settings = arguments.settings();
        let plans = [
            model.expected_value(&settings)?,
            model.individual(&settings)?,
            model.joint_observed(&settings, arguments.progress())?,
            // Three digits of the highest probability are enough to choose p; a fourth is dear.
            model.max_probability(&settings.clone().with_gap(settings.gap.max(1e-3)))?,
        ];
        casekit::cascade::show(&arguments, &model, &plans)
    })
}
