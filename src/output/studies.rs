//! The files of a stiffness study.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use sprs::CsMat;

use super::folder::{Folder, plain_text};
use super::plot::{Curve, Plot, Scale};
use crate::error::wording::brief;
use crate::error::{Error, Result};
use crate::stiffness::{Spectrum, Stiffness, WorkPoint};

/// One case of a sweep: the value of each key as it was written, and what was measured.
pub type Swept = (Vec<String>, Stiffness);

/// A folder that takes whole files, and lists them.
pub struct Study {
    folder: Folder,
    pub written: Vec<PathBuf>,
}

impl Study {
    /// Refuses, before any work is done, to replace one of `names` without `force`.
    pub fn new(path: &Path, names: &[&str], force: bool) -> Result<Self> {
        if let Some(file) = Folder::shared(path).existing(names)?.filter(|_| !force) {
            return Err(Error::input(format!(
                "{file} exists\nhelp: replace it with --force, or choose another folder with --out"
            )));
        }
        Ok(Self { folder: Folder::shared(path), written: Vec::new() })
    }

    fn write(&mut self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        self.written.push(self.folder.path.join(name));
        self.folder.write(name, content)
    }

    fn table(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut csv::Writer<&mut Vec<u8>>) -> csv::Result<()>,
    ) -> Result<()> {
        self.written.push(self.folder.path.join(name));
        self.folder.table(name, fill)
    }

    fn plot(&mut self, name: &str, plot: Plot) -> Result<()> {
        self.write(name, plot.png().map_err(|cause| Error::writing(&self.folder.path.join(name), cause))?)
    }

    pub const SWEEP: [&str; 3] = ["sweep.csv", "radii.png", "ratio.png"];

    pub fn sweep(&mut self, keys: &[&str], cases: &[Swept]) -> Result<()> {
        self.table(Self::SWEEP[0], |table| {
            let names = cases[0].1.modes.iter().map(|mode| mode.name);
            table.write_record(
                keys.iter()
                    .map(|key| plain_text(key))
                    .chain(names.chain(["ratio", "scheme", "gain"]).map(String::from)),
            )?;
            cases.iter().try_for_each(|(values, stiffness)| {
                let radii: Vec<_> = stiffness.modes.iter().map(|mode| mode.radius).collect();
                let values: Vec<_> = values.iter().map(|value| plain_text(value)).collect();
                table.serialize((values, radii, stiffness.ratio(), stiffness.splitting.scheme.name, stiffness.gain))
            })
        })?;
        // Along the first number in each value, as in [16, 16] or 2*dx, if they all have one.
        let number = |text: &str| {
            text.split(|c: char| !c.is_ascii_digit() && !".e-".contains(c)).find_map(|word| word.parse::<f64>().ok())
        };
        let is_numeric = cases.iter().all(|(values, _)| number(&values[0]).is_some());
        let curve = |label: &str, cases: &[Swept], value: &dyn Fn(&Stiffness) -> f64| {
            let place = |index: usize| number(&cases[index].0[0]).filter(|_| is_numeric).unwrap_or(index as f64 + 1.0);
            Curve::marked(label, (0..cases.len()).map(|index| (place(index), value(&cases[index].1))).collect())
        };
        let x = if is_numeric { keys[0].into() } else { format!("{}, by position", keys[0]) };
        let is_positive = is_numeric && cases.iter().all(|(values, _)| number(&values[0]) > Some(0.0));
        let scales = [if is_positive { Scale::Logarithmic } else { Scale::Linear }, Scale::Logarithmic];
        let families: Vec<_> = cases.chunk_by(|a, b| a.0[1..] == b.0[1..]).collect();
        let radii = cases[0]
            .1
            .modes
            .iter()
            .enumerate()
            .map(|(term, mode)| curve(mode.name, families[0], &|stiffness| stiffness.modes[term].radius));
        let caption =
            keys.get(1).map_or("Spectral radii".into(), |key| format!("Spectral radii, {key} = {}", cases[0].0[1]));
        self.plot(Self::SWEEP[1], Plot { caption: &caption, x: &x, scales, curves: radii.collect() })?;
        let ratios = families
            .iter()
            .map(|family| curve(family[0].0.get(1).map_or("ratio", String::as_str), family, &Stiffness::ratio));
        let caption = keys.get(1).map_or("Stiffness ratio".into(), |key| format!("Stiffness ratio, by {key}"));
        self.plot(Self::SWEEP[2], Plot { caption: &caption, x: &x, scales, curves: ratios.collect() })
    }

    pub const SPECTRUM: [&str; 2] = ["spectrum.csv", "spectrum.png"];

    pub fn spectrum(&mut self, Spectrum { scheme, step, eigenvalues }: &Spectrum) -> Result<()> {
        self.table(Self::SPECTRUM[0], |table| {
            table
                .write_record(["real", "imaginary"])
                .and_then(|()| eigenvalues.iter().try_for_each(|value| table.serialize(value)))
        })?;
        let curves = vec![
            Curve::dots(
                "explicit eigenvalues",
                eigenvalues.iter().map(|(real, imaginary)| (real * step, imaginary * step)).collect(),
            ),
            Curve::line("limit of stability", scheme.stability_boundary()),
        ];
        let caption = format!("Spectrum times a step of {}, {}", brief(*step), scheme.name);
        self.plot(Self::SPECTRUM[1], Plot { caption: &caption, x: "real part", scales: [Scale::Linear; 2], curves })
    }

    pub const WORK: [&str; 2] = ["work.csv", "work.png"];

    pub fn work(&mut self, trials: &[WorkPoint]) -> Result<()> {
        self.table(Self::WORK[0], |table| trials.iter().try_for_each(|trial| table.serialize(trial)))?;
        let curve = |trials: &[WorkPoint]| {
            Curve::marked(
                trials[0].scheme,
                trials.iter().filter_map(|trial| Some((trial.wall_seconds, trial.error?))).collect(),
            )
        };
        let curves = trials.chunk_by(|a, b| a.scheme == b.scheme).map(curve).collect();
        self.plot(
            Self::WORK[1],
            Plot { caption: "Error of the steps against work", x: "seconds", scales: [Scale::Logarithmic; 2], curves },
        )
    }

    /// One for each term, then the mass matrix.
    pub const MATRICES: [&str; 4] = ["hyperbolic.mtx", "regularisation.mtx", "viscous.mtx", "mass.mtx"];

    /// In the Matrix Market format, without the zeros within blocks.
    pub fn matrix(&mut self, name: &str, matrix: &CsMat<f64>) -> Result<()> {
        let entries = || matrix.iter().filter(|(entry, _)| **entry != 0.0);
        let mut text = format!(
            "%%MatrixMarket matrix coordinate real general\n{} {} {}\n",
            matrix.rows(),
            matrix.cols(),
            entries().count()
        );
        for (entry, (row, column)) in entries() {
            let _ = writeln!(text, "{} {} {entry:e}", row + 1, column + 1);
        }
        self.write(name, text)
    }
}
