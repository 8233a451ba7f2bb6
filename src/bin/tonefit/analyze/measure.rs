//! What is measured of each frame: its tones, or its distortion.

use tonefit::survey::SurveyBuilder;
use tonefit::{Analyzer, Method};

use crate::args::{self, Fitting, Knowledge, Machines, Series};
use crate::console;

pub const TONES_EXAMPLES: &str = "\
Examples:
  tonefit analyze bell.wav --damped --plot bell.png
  tonefit analyze mains.wav --frame 1s --top 1 --band 45:55 -o mains.csv
  tonefit analyze scope.csv --channel CH1 --start 2ms --length 4096
  tonefit analyze capture.cu8 --rate 2.048M --frame 65536 --band -100k:100k
  tonefit analyze shaker.csv --channel x --second-derivative a --method pencil
  tonefit analyze star.csv --channel flux --sigma error --time-unit d --band 0.1:20
  tonefit analyze grid.cfg --frame 200ms --harmonics 50 --fundamental 50
  tonefit analyze ruler.npy --rate 2500 --shared --damped --columns tone,frequency,q,amplitude
  tonefit analyze bearing.wav --envelope auto --series --band 0:600 --plot fault.png
  tonefit analyze take.wav --frame 1s --hop 500ms --band 49:51 --residual clean.wav
  tonefit analyze hydrophone/ --join --dates --frame 1min --band 45:55 --tracks -o hum.parquet
  tonefit analyze recordings/ --frame 10s --format parquet --output-dir results/

Exit code: 0 if every input was analysed, 1 if an input or the output failed, 2 for wrong usage.";

pub const DISTORTION_EXAMPLES: &str = "\
Examples:
  tonefit distortion amplifier.wav --plot amplifier.png
  tonefit distortion codes.csv --rate 100M --full-scale 4096
  tonefit distortion mains.wav --frame 200ms --harmonics 40 --fundamental 50 -o thd.csv";

/// The options in which the commands differ.
pub trait Measure: clap::Args + Sync {
    fn apply(&self, survey: SurveyBuilder, quiet: bool) -> SurveyBuilder;

    fn is_damped(&self) -> bool {
        false
    }

    fn band(&self) -> Option<(f64, f64)> {
        None
    }
}

#[derive(Debug, clap::Args)]
pub struct Tones {
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten)]
    knowledge: Knowledge,
    #[command(flatten)]
    machines: Machines,
    /// The channels hold the same frequencies and decays; adds the column tone
    #[arg(long, help_heading = "What you know")]
    shared: bool,
    /// auto is the most accurate; peaks is its fast first stage; pencil is exact without noise; esprit and ipdft are
    /// baselines
    #[arg(long, value_name = "M", default_value = "auto", help_heading = args::METHODS)]
    #[arg(value_parser = args::one_of::<Method>(Method::ALL.iter().map(|method| method.as_str())))]
    method: Method,
}

impl Measure for Tones {
    fn apply(&self, survey: SurveyBuilder, quiet: bool) -> SurveyBuilder {
        if self.fitting.derivative.is_some() && self.method != Method::Pencil && !quiet {
            console::warning("--derivative has no effect without --method pencil");
        }
        survey
            .analyzer(self.machines.apply(self.knowledge.apply(self.fitting.analyzer(self.method))))
            .shared(self.shared)
    }

    fn is_damped(&self) -> bool {
        self.fitting.damped
    }

    fn band(&self) -> Option<(f64, f64)> {
        self.fitting.band
    }
}

#[derive(Debug, clap::Args)]
pub struct Distortion {
    #[command(flatten)]
    series: Series,
    /// The converter's range from peak to peak, to which enob is referred
    #[arg(long, value_name = "V", allow_hyphen_values = true, help_heading = "Fitting")]
    full_scale: Option<f64>,
}

impl Distortion {
    /// Hides the shared options that a sine fit refuses.
    pub fn shown(option: clap::Arg) -> clap::Arg {
        let is_refused =
            option.get_help_heading() == Some(args::METHODS) || option.get_id().as_str().starts_with("track");
        option.hide(is_refused)
    }
}

impl Measure for Distortion {
    fn apply(&self, survey: SurveyBuilder, _: bool) -> SurveyBuilder {
        let survey = survey.analyzer(self.series.apply(Analyzer::builder(1.0))).distortion(true);
        self.full_scale.into_iter().fold(survey, SurveyBuilder::full_scale)
    }
}
