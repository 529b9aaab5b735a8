<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>beamsketch</groupId>
  <artifactId>zetasketch-oracle</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>com.google.zetasketch</groupId>
      <artifactId>zetasketch</artifactId>
      <version>0.1.0</version>
    </dependency>
  </dependencies>
</project>
