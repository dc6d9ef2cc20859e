// A structured cube, periodic along x and y. Gmsh gives such links a matrix, but no pairs of nodes.
// The sides across y are in no group, so format 2.2 loses their link.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{1};
Periodic Surface{2} = {1} Translate{1, 0, 0};
Periodic Surface{4} = {3} Translate{0, 1, 0};
Physical Volume("fluid") = {1};
Physical Surface("left") = {1}; Physical Surface("right") = {2}; Physical Surface("lids") = {5, 6};
