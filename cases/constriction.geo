// A channel of height 1 that narrows to a throat of 0.4. To mesh it: gmsh -2 constriction.geo
size = 0.14;
throat = 0.085;

// The lower wall, from left to right, then the upper wall, from right to left.
Point(1) = {0, -0.5, 0, size};
Point(2) = {1.0, -0.5, 0, size};
Point(3) = {1.3, -0.5, 0};
Point(4) = {1.25, -0.2, 0};
Point(5) = {1.5, -0.2, 0, throat};
Point(6) = {1.75, -0.2, 0};
Point(7) = {1.7, -0.5, 0};
Point(8) = {2.0, -0.5, 0, size};
Point(9) = {3, -0.5, 0, size};
For k In {1:9}
  at[] = Point{10 - k};
  Point(9 + k) = {at[0], -at[1], 0, k == 5 ? throat : size};
EndFor
For side In {0:1}
  first = 9*side;
  Line(1 + 5*side) = {first + 1, first + 2};
  Bezier(2 + 5*side) = {first + 2 : first + 5};
  Bezier(3 + 5*side) = {first + 5 : first + 8};
  Line(4 + 5*side) = {first + 8, first + 9};
EndFor
Line(5) = {9, 10};
Line(10) = {18, 1};
Curve Loop(1) = {1:10};
Plane Surface(1) = {1};

Physical Curve("inlet") = {10};
Physical Curve("outlet") = {5};
Physical Curve("wall") = {1:4, 6:9};
Physical Surface("fluid") = {1};

// Quadrilaterals where they fit well, and triangles between them; curved to second order.
Recombine Surface{1};
Mesh.RecombinationAlgorithm = 0;
Mesh.Smoothing = 10;
Mesh.ElementOrder = 2;
