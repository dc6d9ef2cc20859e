// Only the lower halves of the two ends are periodic, though the upper ones are meshed alike.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 0.5, 0};
Point(4) = {1, 1, 0}; Point(5) = {0, 1, 0}; Point(6) = {0, 0.5, 0};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
Curve Loop(1) = {1:6}; Plane Surface(1) = {1}; Transfinite Curve{:} = 2;
Periodic Curve{2} = {-6};
Physical Surface("fluid") = {1};
Physical Curve("seam") = {2, 6}; Physical Curve("ends") = {3, 5}; Physical Curve("lids") = {1, 4};
