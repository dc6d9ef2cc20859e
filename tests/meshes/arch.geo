// The region under the parabola y = 1 + x (1 - x), periodic in x.
// arch-*.msh: gmsh -2 -order 3 arch.geo, with -format msh22 or msh41, and with or without -bin.
Point(1) = {0, 0, 0, 0.45};
Point(2) = {1, 0, 0, 0.45};
Point(3) = {1, 1, 0, 0.45};
Point(4) = {0.5, 1.5, 0};
Point(5) = {0, 1, 0, 0.45};
Line(1) = {1, 2};
Line(2) = {2, 3};
Bezier(3) = {3, 4, 5};
Line(4) = {1, 5};
Curve Loop(1) = {1, 2, 3, -4};
Plane Surface(1) = {1};
Periodic Curve{2} = {4} Translate{1, 0, 0};
Recombine Surface{1};
Mesh.RecombinationAlgorithm = 0;
Physical Curve("the floor", 1) = {1};
Physical Curve(7) = {3};
Physical Curve("sides", 2) = {2, 4};
Physical Surface(8) = {1};
