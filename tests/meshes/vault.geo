// The arch, half a unit deep and twisted, in four hexahedra.
// vault-*.msh: gmsh -3 vault.geo with -order 2 -string "Mesh.SecondOrderIncomplete=1;", -order 2, or -order 3.
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0};
Point(3) = {1, 1, 0};
Point(4) = {0.5, 1.5, 0};
Point(5) = {0, 1, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Bezier(3) = {3, 4, 5};
Line(4) = {5, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 3;
Transfinite Curve{2, 4} = 2;
Transfinite Surface{1};
Recombine Surface{1};
Extrude {{0, 0, 0.5}, {0, 0, 1}, {0.5, 0.5, 0}, 0.3} { Surface{1}; Layers{2}; Recombine; }
Physical Volume(1) = {1};
