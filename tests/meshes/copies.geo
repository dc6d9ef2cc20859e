// The links only copy the mesh of the middle block: to the right by a shift, and to the left by a mirror.
SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 0.4; Mesh.MeshSizeMax = 0.4;
Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1}; Rectangle(3) = {-1, 0, 0, 1, 1}; Coherence;
Periodic Surface{2} = {1} Translate{1, 0, 0};
Periodic Surface{3} = {1} Affine{-1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
