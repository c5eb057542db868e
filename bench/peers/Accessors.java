import java.nio.*;
import java.nio.channels.FileChannel;
import java.nio.file.*;
import java.util.*;
import java.util.function.LongSupplier;

/** Single values on a mapping. A request is: path, call, form, values in a run, runs. */
public class Accessors {
  static LongSupplier loop(String name, ByteBuffer b, int n) {
    IntBuffer ints = b.rewind().asIntBuffer();
    LongBuffer longs = b.asLongBuffer();
    DoubleBuffer doubles = b.asDoubleBuffer();
    return switch (name) {
      case "getInt absolute" -> () -> { int s = 0; for (int i = 0; i < n; i++) s += b.getInt(i * 4); return s; };
      case "getInt relative" -> () -> { int s = 0; b.rewind(); for (int i = 0; i < n; i++) s += b.getInt(); return s; };
      case "getInt view" -> () -> { int s = 0; for (int i = 0; i < n; i++) s += ints.get(i); return s; };
      case "putInt absolute" -> () -> { for (int i = 0; i < n; i++) b.putInt(i * 4, i); return 0; };
      case "putInt relative" -> () -> { b.rewind(); for (int i = 0; i < n; i++) b.putInt(i); return 0; };
      case "putInt view" -> () -> { for (int i = 0; i < n; i++) ints.put(i, i); return 0; };
      case "getLong absolute" -> () -> { long s = 0; for (int i = 0; i < n; i++) s += b.getLong(i * 8); return s; };
      case "getLong relative" -> () -> { long s = 0; b.rewind(); for (int i = 0; i < n; i++) s += b.getLong(); return s; };
      case "getLong view" -> () -> { long s = 0; for (int i = 0; i < n; i++) s += longs.get(i); return s; };
      case "putLong absolute" -> () -> { for (int i = 0; i < n; i++) b.putLong(i * 8, i); return 0; };
      case "putLong relative" -> () -> { b.rewind(); for (int i = 0; i < n; i++) b.putLong(i); return 0; };
      case "putLong view" -> () -> { for (int i = 0; i < n; i++) longs.put(i, i); return 0; };
      case "getDouble absolute" -> () -> { double s = 0; for (int i = 0; i < n; i++) s += b.getDouble(i * 8); return (long) s; };
      case "getDouble relative" -> () -> { double s = 0; b.rewind(); for (int i = 0; i < n; i++) s += b.getDouble(); return (long) s; };
      case "getDouble view" -> () -> { double s = 0; for (int i = 0; i < n; i++) s += doubles.get(i); return (long) s; };
      case "putDouble absolute" -> () -> { for (int i = 0; i < n; i++) b.putDouble(i * 8, i); return 0; };
      case "putDouble relative" -> () -> { b.rewind(); for (int i = 0; i < n; i++) b.putDouble(i); return 0; };
      case "putDouble view" -> () -> { for (int i = 0; i < n; i++) doubles.put(i, i); return 0; };
      default -> throw new IllegalArgumentException(name);
    };
  }

  static long sink;

  public static void main(String[] args) throws Exception {
    for (Scanner in = new Scanner(System.in); in.hasNext(); ) {
      Path path = Path.of(in.next());
      String name = in.next() + " " + in.next();
      int values = in.nextInt(), runs = in.nextInt();
      try (FileChannel channel = FileChannel.open(path, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
        ByteBuffer mapping = channel.map(FileChannel.MapMode.READ_WRITE, 0, values * 8L);
        loop("put" + name.substring(3), mapping, values).getAsLong();
        LongSupplier work = loop(name, mapping, values);
        // Untimed first, to leave the compiler time: a run here lasts only milliseconds.
        for (int run = 0; run < 5 * runs; run++) sink += work.getAsLong();
        long start = System.nanoTime();
        for (int run = 0; run < runs; run++) sink += work.getAsLong();
        double each = (System.nanoTime() - start) / ((double) values * runs);
        System.out.println(each + " " + loop("get" + name.substring(3), mapping, values).getAsLong());
      }
    }
  }
}
