//! Readers and writers for IGES, STEP and spline geometry files, with untrimming
