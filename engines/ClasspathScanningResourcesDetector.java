package org.apache.beam.sdk.util.construction.resources;

import io.github.classgraph.ClassGraph;
import java.util.List;

/**
 * Stands in for Beam's class of this name, which has the job server upload its whole class path
 * with every job: 170 MB and 20 seconds. Here every Flink process has that class path already.
 */
public class ClasspathScanningResourcesDetector implements PipelineResourcesDetector {
  public ClasspathScanningResourcesDetector(ClassGraph unused) {}

  @Override
  public List<String> detect(ClassLoader unused) {
    return List.of();
  }
}
