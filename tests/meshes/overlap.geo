// The disc is neither cut out of the square nor joined to it.
SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 0.4; Mesh.MeshSizeMax = 0.4;
Rectangle(1) = {0, 0, 0, 1, 1}; Disk(2) = {0.5, 0.5, 0, 0.25};
