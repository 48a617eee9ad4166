// OpenSubdiv's uniform refinement behind a C interface, for far.py.

#include <opensubdiv/far/primvarRefiner.h>
#include <opensubdiv/far/topologyDescriptor.h>

#include <memory>

using namespace OpenSubdiv;
using Descriptor = Far::TopologyDescriptor;
using Factory = Far::TopologyRefinerFactory<Descriptor>;
using Refiner = Far::TopologyRefiner;

struct Point {
  float x, y, z;
  void Clear() { x = y = z = 0; }
  void AddWithWeight(const Point &p, float w) { x += w * p.x, y += w * p.y, z += w * p.z; }
};

static const Far::TopologyLevel &last(const Refiner *refiner) {
  return refiner->GetLevel(refiner->GetMaxLevel());
}

extern "C" {

// `counts` has those of vertices, faces, creases and corners.
Refiner *topology(const int *counts, const int *sizes, const int *verts, const int *creases,
                  const float *sharpness, const int *corners, const float *corner_sharpness,
                  int loop, int keep_corners, int level, int for_limit) {
  Descriptor mesh;
  mesh.numVertices = counts[0], mesh.numFaces = counts[1];
  mesh.numCreases = counts[2], mesh.numCorners = counts[3];
  mesh.numVertsPerFace = sizes, mesh.vertIndicesPerFace = verts;
  mesh.creaseVertexIndexPairs = creases, mesh.creaseWeights = sharpness;
  mesh.cornerVertexIndices = corners, mesh.cornerWeights = corner_sharpness;
  Sdc::Options rules;
  rules.SetVtxBoundaryInterpolation(keep_corners ? Sdc::Options::VTX_BOUNDARY_EDGE_AND_CORNER
                                                 : Sdc::Options::VTX_BOUNDARY_EDGE_ONLY);
  Refiner *refiner =
      Factory::Create(mesh, Factory::Options(loop ? Sdc::SCHEME_LOOP : Sdc::SCHEME_CATMARK, rules));
  Refiner::UniformOptions uniform(level);
  uniform.fullTopologyInLastLevel = for_limit;
  if (refiner) refiner->RefineUniform(uniform);
  return refiner;
}

int vertex_count(const Refiner *refiner) { return last(refiner).GetNumVertices(); }

void points(const Refiner *refiner, Point *cage, Point *result, int on_limit) {
  Far::PrimvarRefiner rules(*refiner);
  const int levels = refiner->GetMaxLevel();
  std::unique_ptr<Point[]> between(new Point[refiner->GetNumVerticesTotal()]);
  Point *coarse = cage, *unused = between.get();
  for (int level = 1; level <= levels; ++level) {
    Point *fine = level == levels && !on_limit ? result : unused;
    rules.Interpolate(level, coarse, fine);
    coarse = fine, unused += refiner->GetLevel(level).GetNumVertices();
  }
  if (on_limit) rules.Limit(coarse, result);
}

void release(Refiner *refiner) { delete refiner; }
}
