//! The files of a study of convergence: its table, its extrapolated series and its report.

use serde_json::{Map, Value, json};

use super::canvas::{Drawn, Figure};
use super::folder::{Folder, OutputTarget, REPORT};
use super::html;
use super::plot::{Curve, Plot, Scale};
use crate::converge::{ColumnStudy, Estimate, FinishedLevel, Trend};
use crate::error::wording::{brief, precise};
use crate::error::{Error, Result};

const TABLE: &str = "convergence.csv";
const EXTRAPOLATED: &str = "extrapolated.csv";

/// The results of a study.
pub struct Convergence {
    pub runs: Vec<FinishedLevel>,
    pub columns: Vec<ColumnStudy>,
    pub warnings: Vec<String>,
}

impl Convergence {
    /// Locks the folder of a study. Its files are in the way, unless they may be replaced or are those of a study that goes on.
    pub fn claim(OutputTarget { folder, force, resume }: OutputTarget) -> Result<Folder> {
        let shared = Folder::shared(folder);
        let goes_on = resume && shared.existing(&[TABLE])?.is_some();
        match shared.existing(&[TABLE, EXTRAPOLATED, REPORT])? {
            Some(file) if !force && !goes_on => Err(Error::input(format!(
                "{file} exists\nhelp: go on with a study by --resume, replace it with --force, or choose another folder with --out"
            ))),
            _ => Folder::lock(folder),
        }
    }

    /// Writes all files.
    pub fn write(&self, folder: &Folder) -> Result<()> {
        folder.table(TABLE, |table| {
            let names = self.runs.iter().map(|run| run.level.name.as_str());
            let estimates = ["order", "extrapolated", "uncertainty", "trend"];
            table.write_record(["column"].into_iter().chain(names).chain(estimates))?;
            self.columns.iter().try_for_each(|ColumnStudy { name, values, estimate, .. }| {
                let Estimate { trend, order, extrapolated, uncertainty } = estimate;
                table.serialize((name, values, order, extrapolated, uncertainty, trend))
            })
        })?;
        folder.table(EXTRAPOLATED, |table| {
            let curves: Vec<_> =
                self.columns.iter().filter_map(|column| Some((&column.name, column.curve.as_ref()?))).collect();
            table.write_record(["t"].into_iter().chain(curves.iter().map(|(name, _)| name.as_str())))?;
            self.times().enumerate().try_for_each(|(row, time)| {
                table.serialize((time, Vec::from_iter(curves.iter().map(|(_, curve)| curve.get(row)))))
            })
        })?;
        let path = folder.path.join(REPORT);
        folder.write(REPORT, self.html().map_err(|cause| Error::writing(&path, cause))?)
    }

    /// What `converge --json` prints.
    pub fn json(&self) -> Value {
        let Self { runs, columns, warnings } = self;
        let of_run = |FinishedLevel { level, summary, .. }: &FinishedLevel| {
            json!({
                "mesh": level.name,
                "dx": level.case.domain.dx,
                "epsilon": level.case.parameters.thickness,
                "points": summary.points,
                "steps": summary.steps,
                "wall_seconds": summary.wall_seconds,
            })
        };
        let of_column = |ColumnStudy { name, values, estimate, .. }: &ColumnStudy| {
            let mut entry = json!(estimate);
            entry["values"] = json!(values);
            (name.clone(), entry)
        };
        json!({
            "runs": Vec::from_iter(runs.iter().map(of_run)),
            "final": Map::from_iter(columns.iter().map(of_column)),
            "warnings": warnings,
        })
    }

    /// The times of the rows.
    fn times(&self) -> impl Iterator<Item = f64> {
        self.runs[0].rows.iter().filter_map(|row| row.get("t"))
    }

    /// The columns that change with the mesh.
    fn changing(&self) -> impl Iterator<Item = &ColumnStudy> {
        self.columns.iter().filter(|column| !matches!(column.estimate.trend, Trend::Steady | Trend::Empty))
    }

    /// The last values of the columns that change, and their estimates. The first row is the head.
    pub fn table(&self) -> Vec<Vec<String>> {
        let names = self.runs.iter().map(|run| run.level.name.as_str());
        let head = ["at the end"].into_iter().chain(names).chain(["order", "extrapolated", "±", ""]);
        let row = |ColumnStudy { name, values, estimate, .. }: &ColumnStudy| {
            let values = values.iter().map(|value| value.map(precise));
            let estimates = [
                estimate.order.map(|order| format!("{order:.1}")),
                estimate.extrapolated.map(precise),
                estimate.uncertainty.map(|uncertainty| format!("{uncertainty:.1e}")),
                (estimate.trend != Trend::Converging).then(|| estimate.trend.words().into()),
            ];
            [Some(name.clone())].into_iter().chain(values).chain(estimates).map(Option::unwrap_or_default).collect()
        };
        [head.map(String::from).collect()].into_iter().chain(self.changing().map(row)).collect()
    }

    /// A sentence that names the columns that the mesh does not change, if there are any.
    pub fn steady(&self) -> Option<String> {
        let steady = self.columns.iter().filter(|column| column.estimate.trend == Trend::Steady);
        let names = Vec::from_iter(steady.map(|column| column.name.as_str()));
        (!names.is_empty()).then(|| format!("The same on all meshes: {}.", names.join(", ")))
    }

    /// The chart of a column in all runs.
    fn chart(&self, ColumnStudy { name, curve, .. }: &ColumnStudy) -> Drawn<Figure> {
        let points = |values: &mut dyn Iterator<Item = Option<f64>>| {
            self.times().zip(values).filter_map(|(time, value)| Some((time, value?))).collect()
        };
        let of_runs = self.runs.iter().map(|run| Curve::line(&run.level.name, points(&mut run.values(name))));
        let extrapolated = curve.iter().map(|curve| Curve::dots("extrapolated", points(&mut curve.iter().copied())));
        let plot =
            Plot { caption: name, x: "t", scales: [Scale::Linear; 2], curves: of_runs.chain(extrapolated).collect() };
        plot.figure(name.clone())
    }

    fn html(&self) -> Drawn<String> {
        let head = ["mesh", "dx", "ε", "points", "steps", "seconds"].map(String::from).into();
        let of_run = |FinishedLevel { level, summary, .. }: &FinishedLevel| {
            let [dx, thickness] = [level.case.domain.dx, level.case.parameters.thickness].map(brief);
            let [points, steps] = [summary.points, summary.steps].map(|count| count.to_string());
            vec![level.name.clone(), dx, thickness, points, steps, brief(summary.wall_seconds)]
        };
        let charts: Vec<_> = self.changing().map(|column| self.chart(column)).collect::<Drawn<_>>()?;
        let meaning =
            "The true value should lie within ± of the extrapolated one. That is the value of the equations with a \
                       sharp interface: it says nothing of errors in the case itself."
                .to_owned();
        let body = [
            html::paragraphs("warning", &self.warnings),
            html::table(&self.table()),
            html::paragraphs("status", [&meaning].into_iter().chain(&self.steady())),
            html::heading("Series"),
            html::charts(&charts),
            html::heading("Runs"),
            html::table(&Vec::from_iter([head].into_iter().chain(self.runs.iter().map(of_run)))),
        ];
        let status =
            format!("Convergence on {} meshes, each with its own report in the folder of its name.", self.runs.len());
        Ok(html::page(&self.runs[0].level.case.title, &status, &body))
    }
}
