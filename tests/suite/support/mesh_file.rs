//! Makes small Gmsh files, as tidy or as untidy as a test wants them.

use std::collections::HashMap;
use std::fmt::Write;

pub type Point = [f64; 3];

#[derive(Clone)]
pub struct Element {
    pub code: usize,
    pub group: usize,
    pub nodes: Vec<usize>,
}

/// What to cut each square or cube into.
#[derive(Clone, Copy)]
pub enum Cells {
    Quadrilaterals,
    /// Quadrilaterals of 8 or 9 nodes.
    Quadratic(usize),
    /// Straight quadrilaterals and triangles, in no regular pattern.
    Mixed,
    /// Quadrilaterals of 9 nodes, and triangles of 6.
    QuadraticMixed,
    Hexahedra,
}

/// The groups 1 to 6.
pub const SIDES: [&str; 6] = ["left", "right", "bottom", "top", "back", "front"];

pub struct MeshFile {
    pub nodes: Vec<Point>,
    pub elements: Vec<Element>,
    /// The names of the groups of boundary elements, from 1 on.
    pub names: Vec<&'static str>,
    pub dimension: usize,
    /// The gap between the numbers of two nodes.
    pub spacing: usize,
}

/// A generator that gives the same numbers on every run.
pub struct Random(pub u64);

impl Random {
    /// From 0 to 1.
    pub fn uniform(&mut self) -> f64 {
        (self.below(1 << 24) as f64 + 0.5) / f64::from(1 << 24)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }
}

/// Skews the inside of the unit box. Its sides stay flat, and match each other.
pub fn skew(point: Point) -> Point {
    let [x, y, z] = point.map(|x| (2.0 * std::f64::consts::PI * x).sin());
    [point[0] + 0.04 * x * (y + z), point[1] - 0.05 * y * (x - 0.5 * z), point[2] + 0.04 * z * (x + y)]
}

impl MeshFile {
    /// The image under `map` of a grid on the unit box. Nodes that it maps to one place are one.
    pub fn grid(counts: &[usize], cells: Cells, map: impl Fn(Point) -> Point) -> Self {
        let dimension = counts.len();
        let mut file = Self {
            nodes: Vec::new(),
            elements: Vec::new(),
            names: SIDES[..2 * dimension].into(),
            dimension,
            spacing: 1,
        };
        let (mut known, mut random) = (HashMap::new(), Random(7));
        for index in 0..counts.iter().product() {
            let cell: [_; 3] = std::array::from_fn(|axis| {
                counts.get(axis).map_or(0, |count| index / counts[..axis].iter().product::<usize>() % count)
            });
            // Each node is three digits: its place in the cell along x, y and z, in halves.
            let mut add = |code, group, places: &[usize]| {
                let node = |&place: &usize| {
                    let halves = [place / 100, place / 10 % 10, place % 10];
                    let point = map(std::array::from_fn(|axis| {
                        (2 * cell[axis] + halves[axis]) as f64 / (2 * counts.get(axis).unwrap_or(&1)) as f64
                    }));
                    *known.entry(point.map(|x| (x * 1e9).round() as i64)).or_insert_with(|| {
                        file.nodes.push(point);
                        file.nodes.len() - 1
                    })
                };
                let nodes = places.iter().map(node).collect();
                file.elements.push(Element { code, group, nodes });
            };
            let square = [0, 200, 220, 20, 100, 210, 120, 10, 110];
            let halves = [
                [[0, 200, 220, 100, 210, 110], [0, 220, 20, 110, 120, 10]],
                [[0, 200, 20, 100, 110, 10], [200, 220, 20, 210, 120, 110]],
            ];
            match (cells, random.below(4)) {
                (Cells::Mixed, cut @ 0..2) => halves[cut].iter().for_each(|half| add(2, 99, &half[..3])),
                (Cells::QuadraticMixed, cut @ 0..2) => halves[cut].iter().for_each(|half| add(9, 99, half)),
                (Cells::Quadrilaterals | Cells::Mixed, _) => add(3, 99, &square[..4]),
                (Cells::Quadratic(8), _) => add(16, 99, &square[..8]),
                (Cells::Quadratic(_) | Cells::QuadraticMixed, _) => add(10, 99, &square),
                (Cells::Hexahedra, _) => add(5, 99, &[0, 200, 220, 20, 2, 202, 222, 22]),
            }
            for side in (0..2 * dimension).filter(|side| cell[side / 2] == side % 2 * (counts[side / 2] - 1)) {
                let [across, s, t] = [[200, 20, 2], [20, 200, 2], [2, 200, 20]][side / 2];
                add(
                    2 * dimension - 3,
                    side + 1,
                    &[0, s, s + t, t].map(|place| place + side % 2 * across)[..2 * dimension - 2],
                );
            }
        }
        file
    }

    /// Shuffles the elements, and turns or mirrors each straight cell at random.
    pub fn shuffled(mut self, seed: u64) -> Self {
        let mut random = Random(seed);
        for index in 1..self.elements.len() {
            self.elements.swap(index, random.below(index + 1));
        }
        for element in self.elements.iter_mut().filter(|element| element.group == 99) {
            let moves: &[&[usize]] = match element.code {
                2 => &[&[1, 2, 0], &[0, 2, 1]],
                3 => &[&[1, 2, 3, 0], &[0, 3, 2, 1]],
                9 => &[&[1, 2, 0, 4, 5, 3], &[0, 2, 1, 5, 4, 3]],
                10 | 16 => &[&[1, 2, 3, 0, 5, 6, 7, 4, 8], &[0, 3, 2, 1, 7, 6, 5, 4, 8]],
                _ => &[&[1, 2, 3, 0, 5, 6, 7, 4], &[3, 2, 6, 7, 0, 1, 5, 4], &[4, 5, 6, 7, 0, 1, 2, 3]],
            };
            for _ in 0..8 + random.below(2) {
                let order = &moves[random.below(moves.len())][..element.nodes.len()];
                element.nodes = order.iter().map(|&node| element.nodes[node]).collect();
            }
        }
        self
    }

    /// Adds the elements of another mesh, on nodes of their own.
    pub fn beside(mut self, other: Self) -> Self {
        for mut element in other.elements {
            element.nodes.iter_mut().for_each(|node| *node += self.nodes.len());
            self.elements.push(element);
        }
        self.nodes.extend(other.nodes);
        self
    }

    /// Adds the group `baffle` to a plane mesh: the edges on x = ½, up to a height.
    pub fn with_baffle(mut self, height: f64) -> Self {
        self.names.push("baffle");
        let is_on_it = |&node: &usize| (self.nodes[node][0] - 0.5).abs() < 1e-9 && self.nodes[node][1] < height + 1e-9;
        let mut nodes: Vec<_> = (0..self.nodes.len()).filter(is_on_it).collect();
        nodes.sort_by(|&a, &b| self.nodes[a][1].total_cmp(&self.nodes[b][1]));
        self.elements.extend(nodes.windows(2).map(|ends| Element {
            code: 1,
            group: self.names.len(),
            nodes: ends.into(),
        }));
        self
    }

    /// In format 2.2.
    pub fn text(&self) -> String {
        let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", self.names.len());
        for (group, name) in (1..).zip(&self.names) {
            writeln!(text, "{} {group} \"{name}\"", self.dimension - 1).unwrap();
        }
        writeln!(text, "$EndPhysicalNames\n$Nodes\n{}", self.nodes.len()).unwrap();
        for (node, [x, y, z]) in self.nodes.iter().enumerate() {
            writeln!(text, "{} {x} {y} {z}", 1 + node * self.spacing).unwrap();
        }
        writeln!(text, "$EndNodes\n$Elements\n{}", self.elements.len()).unwrap();
        for (number, Element { code, group, nodes }) in (1..).zip(&self.elements) {
            let nodes: Vec<_> = nodes.iter().map(|node| (1 + node * self.spacing).to_string()).collect();
            writeln!(text, "{number} {code} 2 {group} 1 {}", nodes.join(" ")).unwrap();
        }
        text + "$EndElements\n"
    }

    pub fn save(&self) -> Saved {
        Saved::new(self.text().as_bytes())
    }
}

/// A mesh in a temporary file.
pub struct Saved(tempfile::NamedTempFile);

impl Saved {
    pub fn new(content: &[u8]) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, content).unwrap();
        Self(file)
    }

    pub fn path(&self) -> &std::path::Path {
        self.0.path()
    }

    /// The override that replaces a case's mesh by this one, periodic along some axes.
    pub fn as_mesh(&self, periodic: &[&str]) -> String {
        format!("mesh={{ file = '{}', periodic = {periodic:?} }}", self.0.path().display())
    }
}
