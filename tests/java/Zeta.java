import com.google.zetasketch.HyperLogLogPlusPlus;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Base64;

/**
 * Reads lines of "type precision start stop sketch". For each, prints the sketch of that range, the
 * estimate of the given sketch, and the estimate and the sketch of the two merged.
 */
public class Zeta {
  public static void main(String[] arguments) throws Exception {
    BufferedReader lines = new BufferedReader(new InputStreamReader(System.in));
    Base64.Encoder base64 = Base64.getEncoder();
    for (String line; (line = lines.readLine()) != null; ) {
      String[] words = line.split(" ", -1);
      HyperLogLogPlusPlus<?> sketch =
          count(words[0], Integer.parseInt(words[1]), Integer.parseInt(words[2]),
              Integer.parseInt(words[3]));
      String own = base64.encodeToString(sketch.serializeToByteArray());
      byte[] given = Base64.getDecoder().decode(words[4]);
      long alone = 0;
      if (given.length > 0) { // Beam's HllCount skips zero bytes in the same way.
        alone = HyperLogLogPlusPlus.forProto(given).result();
        sketch.merge(given);
      }
      String merged = base64.encodeToString(sketch.serializeToByteArray());
      System.out.println(own + " " + alone + " " + sketch.result() + " " + merged);
    }
  }

  private static HyperLogLogPlusPlus<?> count(String type, int precision, int start, int stop) {
    HyperLogLogPlusPlus.Builder builder =
        new HyperLogLogPlusPlus.Builder()
            .normalPrecision(precision)
            .sparsePrecision(Math.min(precision + 5, 25));
    if (type.equals("long")) {
      HyperLogLogPlusPlus<Long> sketch = builder.buildForLongs();
      for (long number = start; number < stop; number++) {
        sketch.add(number);
      }
      return sketch;
    }
    HyperLogLogPlusPlus<String> strings = builder.buildForStrings();
    HyperLogLogPlusPlus<?> bytes = builder.buildForBytes();
    for (int length = start; length < stop; length++) {
      byte[] letters = new byte[length];
      for (int place = 0; place < length; place++) {
        letters[place] = (byte) ('a' + (length + place * place) % 26);
      }
      strings.add(new String(letters, StandardCharsets.UTF_8));
      bytes.add(letters);
    }
    return type.equals("string") ? strings : bytes;
  }
}
