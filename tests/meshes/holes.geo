// The link only gives two holes the same mesh.
SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 0.4; Mesh.MeshSizeMax = 0.4;
Rectangle(1) = {0, 0, 0, 2, 1}; Disk(2) = {0.5, 0.5, 0, 0.2}; Disk(3) = {1.5, 0.5, 0, 0.2};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
first() = Curve In BoundingBox{0.2, 0.2, -1, 0.8, 0.8, 1};
second() = Curve In BoundingBox{1.2, 0.2, -1, 1.8, 0.8, 1};
Periodic Curve{second(0)} = {first(0)} Translate{1, 0, 0};
