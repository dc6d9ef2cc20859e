//! The files of a stiffness study.

use std::path::{Path, PathBuf};

use sprs::io::write_matrix_market_to_bufwrite;
use sprs::{CsMat, TriMat};

use super::folder::Folder;
use super::plot::{Curve, Plot, Scale};
use super::sweep::{Sweep, SweepPoint};
use crate::error::wording::brief;
use crate::error::{Error, Result};
use crate::stiffness::{Spectrum, WorkPoint};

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

    pub const SWEEP: [&str; 4] = ["sweep.csv", "radii.png", "ratio.png", "sweep.html"];

    /// Writes the radii of all cases, and plots them against the first key. The first key must vary fastest.
    pub fn sweep(&mut self, title: &str, keys: &[&str], cases: &[SweepPoint]) -> Result<()> {
        let [table_file, radii_file, ratio_file, page_file] = Self::SWEEP;
        let sweep = Sweep::new(keys, cases);
        self.table(table_file, |table| sweep.write_table(table))?;
        let radii = Plot::side_by_side(sweep.radii());
        self.write(radii_file, radii.map_err(|cause| Error::writing(&self.folder.path.join(radii_file), cause))?)?;
        self.plot(ratio_file, sweep.ratios())?;
        self.write(page_file, sweep.html(title))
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
