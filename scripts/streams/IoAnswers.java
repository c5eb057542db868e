import java.io.*;
import java.lang.reflect.*;
import java.nio.file.*;
import java.util.*;

/**
 * Reads lines "KIND SIZE HEX|CALL|CALL...", makes the calls on that stream, and prints their results.
 * An argument is a number, "xHEX" for bytes, "uHEX" for a UTF-16 string, or "bN" for a new array of N bytes.
 */
public class IoAnswers {
  static final HexFormat HEX = HexFormat.of();

  /** Gives at most three bytes at a time, and knows nothing of what is available. */
  static InputStream trickle(byte[] data) {
    InputStream all = new ByteArrayInputStream(data);
    return new InputStream() {
      public int read() throws IOException { return all.read(); }
      public int read(byte[] b, int off, int len) throws IOException { return all.read(b, off, Math.min(len, 3)); }
    };
  }

  static Object parse(String word, Class<?> type) {
    String rest = word.substring(1);
    if (type == byte[].class && word.startsWith("x")) return HEX.parseHex(rest);
    if (type == byte[].class) return word.startsWith("b") ? new byte[Integer.parseInt(rest)] : null;
    if (type == String.class) return java.nio.ByteBuffer.wrap(HEX.parseHex(rest)).asCharBuffer().toString();
    if (word.matches("[xb].*")) return null;
    if (type == boolean.class) return Boolean.valueOf(word);
    if (type == int.class) return (int) Long.parseLong(word);
    if (type == long.class) return Long.valueOf(word.replace("n", ""));
    if (type == float.class) return (float) Double.parseDouble(word);
    return type == double.class ? Double.valueOf(word) : null;
  }

  static String show(Object value) {
    if (value instanceof byte[] bytes) return "x" + HEX.formatHex(bytes);
    if (value instanceof Character unit) return String.valueOf((int) unit);
    if (value instanceof Float || value instanceof Double) {
      double number = ((Number) value).doubleValue();
      return Double.isNaN(number) ? "NaN" : "f" + HEX.toHexDigits(Double.doubleToLongBits(number));
    }
    if (!(value instanceof String text)) return value == null ? "" : value.toString();
    StringBuilder units = new StringBuilder("u");
    for (char unit : text.toCharArray()) units.append(HEX.toHexDigits(unit));
    return units.toString();
  }

  static String call(Object stream, String[] words) throws Exception {
    for (Method method : stream.getClass().getMethods()) {
      Object[] args = new Object[words.length - 1];
      if (!method.getName().equals(words[0]) || method.getParameterCount() != args.length) continue;
      for (int i = 0; i < args.length; i++) args[i] = parse(words[i + 1], method.getParameterTypes()[i]);
      if (Arrays.asList(args).contains(null)) continue;
      try {
        String result = show(method.invoke(stream, args));
        return args.length > 0 && words[1].startsWith("b") ? result + show(args[0]) : result;
      } catch (InvocationTargetException failure) {
        return "!" + failure.getCause().getClass().getSimpleName().replace("Exception", "Error");
      }
    }
    throw new IllegalArgumentException(String.join(" ", words));
  }

  public static void main(String[] args) throws Exception {
    File file = File.createTempFile("io-answers", null);
    file.deleteOnExit();
    for (String line : new BufferedReader(new InputStreamReader(System.in)).lines().toList()) {
      String[] calls = line.split("\\|");
      String[] head = calls[0].split(" ");
      int size = Integer.parseInt(head[1]);
      byte[] data = HEX.parseHex(head[2].substring(1));
      Files.write(file.toPath(), data);
      try (Closeable stream = switch (head[0]) {
        case "array" -> new ByteArrayInputStream(data);
        case "file" -> new FileInputStream(file);
        case "buffered" -> new BufferedInputStream(new ByteArrayInputStream(data), size);
        case "buffered-trickle" -> new BufferedInputStream(trickle(data), size);
        case "pushback" -> new PushbackInputStream(new ByteArrayInputStream(data), size);
        case "data-in" -> new DataInputStream(new BufferedInputStream(trickle(data), size));
        case "data-out" -> new DataOutputStream(new BufferedOutputStream(new FileOutputStream(file), size));
        default -> new RandomAccessFile(file, "rw");
      }) {
        StringJoiner results = new StringJoiner("|");
        for (int i = 1; i < calls.length; i++) {
          results.add(calls[i].equals("file") ? show(Files.readAllBytes(file.toPath())) : call(stream, calls[i].split(" ")));
        }
        System.out.println(results);
      }
    }
  }
}
