// Only the square around a solid rod is fluid. The fin was drawn, but not made part of the surface.
// The files are saved with Mesh.SaveAll ("all"), in two partitions ("parts"), or as one of those ("part").
SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 0.4; Mesh.MeshSizeMax = 0.4;
Rectangle(1) = {0, 0, 0, 1, 1}; Disk(2) = {0.5, 0.5, 0, 0.25};
BooleanFragments{Surface{1, 2}; Delete;}{}
rim() = Boundary{Surface{2};}; walls() = Curve{:}; walls() -= {rim()};
Point(20) = {0.1, 0.2, 0}; Point(21) = {0.1, 0.8, 0}; Line(20) = {20, 21};
Physical Surface("fluid") = {3};
Physical Curve("walls") = {walls()}; Physical Curve("rim") = {rim()}; Physical Curve("fin") = {20};
