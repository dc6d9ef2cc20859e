//! The files in `lines/`: a table for each `[[line]]`, at each time of the fields.

use std::path::Path;

use super::folder::{Folder, LINES, line_file_index};
use crate::analysis::Field;
use crate::comm::on_first;
use crate::error::Result;
use crate::simulation::Simulation;

/// Writes the current state along each line of the case, into the files with this index.
pub fn write(folder: &Folder, index: usize, simulation: &Simulation) -> Result<()> {
    let case = simulation.case();
    let dimension = case.domain.dimension;
    let fields = Field::of_lines(case);
    for (line, values) in case.lines.iter().zip(simulation.along(&case.lines)) {
        let fill = |table: &mut csv::Writer<&mut Vec<u8>>| {
            let leading = ["t", "distance", "x", "y", "z"].into_iter().take(2 + dimension);
            table.write_record(leading.chain(fields.iter().map(|field| field.name())))?;
            for (point, (location, values)) in line.points.iter().zip(values.chunks(fields.len())).enumerate() {
                if let Some(location) = location {
                    let leading = [simulation.time(), line.distance_to(point)];
                    table.serialize([&leading[..], &location.place[..dimension], values].concat())?;
                }
            }
            Ok(())
        };
        on_first(|| folder.table(&format!("{LINES}/{}-{index:06}.csv", line.name), fill))?;
    }
    Ok(())
}

/// Removes the files from the index `first` on, as a resumed run must.
pub fn cut_back(folder: &Folder, first: usize) -> Result<()> {
    on_first(|| {
        let all =
            std::fs::read_dir(folder.path.join(LINES)).into_iter().flatten().flatten().map(|entry| entry.file_name());
        let later: Vec<_> = all.filter(|name| line_file_index(&name.to_string_lossy()) >= Some(first)).collect();
        later.iter().try_for_each(|name| folder.remove(Path::new(LINES).join(name)))
    })
}
