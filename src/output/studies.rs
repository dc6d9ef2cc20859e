//! The files of a stiffness study.

use std::path::{Path, PathBuf};

use sprs::io::write_matrix_market_to_bufwrite;
use sprs::{CsMat, TriMat};

use super::folder::{Folder, plain_text};
use super::plot::{Curve, Plot, Scale};
use crate::error::wording::brief;
use crate::error::{Error, Result};
use crate::stiffness::{Spectrum, Stiffness, WorkPoint};

/// One case of a sweep.
pub struct SweepPoint {
    /// The value of each swept key, as the user wrote it.
    pub values: Vec<String>,
    pub stiffness: Stiffness,
}

/// The folder of a stiffness study, and the list of the files that were written into it.
pub struct Study {
    folder: Folder,
    pub written: Vec<PathBuf>,
}

impl Study {
    /// Refuses the folder, before any work is done, if it has one of the files `names` and `force` is not set.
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

    /// Writes the radii of all cases, and plots them against the first key. The first key must vary fastest.
    pub fn sweep(&mut self, keys: &[&str], cases: &[SweepPoint]) -> Result<()> {
        let [table_file, radii_file, ratio_file] = Self::SWEEP;
        self.table(table_file, |table| {
            let [names, parts] =
                [&cases[0].stiffness.modes, &cases[0].stiffness.parts].map(|modes| modes.iter().map(|mode| mode.name));
            table.write_record(
                keys.iter()
                    .map(|key| plain_text(key))
                    .chain(names.chain(["ratio", "scheme", "gain"]).chain(parts).map(String::from)),
            )?;
            cases.iter().try_for_each(|SweepPoint { values, stiffness }| {
                let [radii, parts] = [&stiffness.modes, &stiffness.parts]
                    .map(|modes| Vec::from_iter(modes.iter().map(|mode| mode.radius)));
                let values: Vec<_> = values.iter().map(|value| plain_text(value)).collect();
                table.serialize((
                    values,
                    radii,
                    stiffness.ratio(),
                    stiffness.splitting.scheme.name,
                    stiffness.gain,
                    parts,
                ))
            })
        })?;
        // The abscissa is the first number in each value, as in [16, 16] or 2*dx, if all values have one.
        let number = |text: &str| {
            text.split(|c: char| !c.is_ascii_digit() && !".e-".contains(c)).find_map(|word| word.parse::<f64>().ok())
        };
        let is_numeric = cases.iter().all(|case| number(&case.values[0]).is_some());
        let curve = |label: &str, cases: &[SweepPoint], value: &dyn Fn(&Stiffness) -> f64| {
            let place =
                |index: usize| number(&cases[index].values[0]).filter(|_| is_numeric).unwrap_or(index as f64 + 1.0);
            Curve::marked(label, (0..cases.len()).map(|index| (place(index), value(&cases[index].stiffness))).collect())
        };
        let x = if is_numeric { keys[0].into() } else { format!("{}, by position", keys[0]) };
        let is_positive = is_numeric && cases.iter().all(|case| number(&case.values[0]) > Some(0.0));
        let scales = [if is_positive { Scale::Logarithmic } else { Scale::Linear }, Scale::Logarithmic];
        // A family is the cases that share a value of the second key.
        let families: Vec<_> = cases.chunk_by(|a, b| a.values[1..] == b.values[1..]).collect();
        let radii = cases[0]
            .stiffness
            .modes
            .iter()
            .enumerate()
            .map(|(term, mode)| curve(mode.name, families[0], &|stiffness| stiffness.modes[term].radius));
        let caption = keys
            .get(1)
            .map_or("Spectral radii".into(), |key| format!("Spectral radii, {key} = {}", cases[0].values[1]));
        self.plot(radii_file, Plot { caption: &caption, x: &x, scales, curves: radii.collect() })?;
        let ratios = families
            .iter()
            .map(|family| curve(family[0].values.get(1).map_or("ratio", String::as_str), family, &Stiffness::ratio));
        let caption = keys.get(1).map_or("Stiffness ratio".into(), |key| format!("Stiffness ratio, by {key}"));
        self.plot(ratio_file, Plot { caption: &caption, x: &x, scales, curves: ratios.collect() })
    }

    pub const SPECTRUM: [&str; 2] = ["spectrum.csv", "spectrum.png"];

    pub fn spectrum(&mut self, Spectrum { scheme, step, eigenvalues }: &Spectrum) -> Result<()> {
        let [table_file, plot_file] = Self::SPECTRUM;
        self.table(table_file, |table| {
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
        self.plot(plot_file, Plot { caption: &caption, x: "real part", scales: [Scale::Linear; 2], curves })
    }

    pub const WORK: [&str; 2] = ["work.csv", "work.png"];

    pub fn work(&mut self, runs: &[WorkPoint]) -> Result<()> {
        let [table_file, plot_file] = Self::WORK;
        self.table(table_file, |table| runs.iter().try_for_each(|run| table.serialize(run)))?;
        let curve = |runs: &[WorkPoint]| {
            Curve::marked(runs[0].scheme, runs.iter().filter_map(|run| Some((run.wall_seconds, run.error?))).collect())
        };
        let curves = runs.chunk_by(|a, b| a.scheme == b.scheme).map(curve).collect();
        self.plot(
            plot_file,
            Plot { caption: "Error of the steps against work", x: "seconds", scales: [Scale::Logarithmic; 2], curves },
        )
    }

    /// The files of each term's Jacobian, in the order of `Term::ALL`, and then the file of the mass matrix.
    pub const MATRICES: [&str; 4] = ["hyperbolic.mtx", "regularisation.mtx", "viscous.mtx", "mass.mtx"];

    /// The files of the Jacobians of the hyperbolic term's parts, in the order of `Term::PARTS`.
    pub const MATRICES_OF_PARTS: [&str; 3] = ["sound.mtx", "advection.mtx", "surface_tension.mtx"];

    /// Writes a matrix in the Matrix Market format, without the zeros that its dense blocks store.
    pub fn matrix(&mut self, name: &str, matrix: &CsMat<f64>) -> Result<()> {
        let mut entries = TriMat::new(matrix.shape());
        for (&entry, (row, column)) in matrix.iter().filter(|(entry, _)| **entry != 0.0) {
            entries.add_triplet(row, column, entry);
        }
        let mut text = Vec::new();
        write_matrix_market_to_bufwrite(&mut text, &entries).map_err(|cause| Error::writing(name.as_ref(), cause))?;
        self.write(name, text)
    }
}
