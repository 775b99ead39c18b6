//! Geometry, rasterisation, compute and transfers on a pool of workers.
