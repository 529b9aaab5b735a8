import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.spark.sql.SparkSession;

/** Runs a file of statements in Spark, which takes its settings from system properties. */
public class RunSql {
  public static void main(String[] arguments) throws Exception {
    try (SparkSession spark = SparkSession.builder().getOrCreate()) {
      spark.sparkContext().setLogLevel("ERROR");
      for (String statement : Files.readString(Path.of(arguments[0])).split(";")) {
        if (!statement.isBlank()) {
          spark.sql(statement).collect();
        }
      }
    }
  }
}
