import static java.nio.file.StandardOpenOption.*;

import java.io.IOException;
import java.nio.*;
import java.nio.channels.FileChannel;
import java.nio.file.*;
import java.util.*;

/** Work on whole files. A request is: work, path, a size, a count. The answer is a figure and a check. */
public class Mappings {
  static final int WINDOW_BITS = 30;
  static final long WINDOW = 1L << WINDOW_BITS;
  static final Map<Path, ByteBuffer[]> mapped = new HashMap<>();

  /** A file beyond 2 GiB as Java programs have to map it: an array of windows. */
  static ByteBuffer[] windows(Path path, FileChannel channel) throws IOException {
    if (!mapped.containsKey(path)) {
      ByteBuffer[] windows = new ByteBuffer[(int) ((channel.size() + WINDOW - 1) / WINDOW)];
      for (int i = 0; i < windows.length; i++) {
        windows[i] = channel.map(FileChannel.MapMode.READ_ONLY, i * WINDOW, Math.min(WINDOW, channel.size() - i * WINDOW)).load();
      }
      mapped.put(path, windows);
    }
    return mapped.get(path);
  }

  /** The numbers of randomNumbers(7) in scripts/random.ts, modulo a bound. */
  static long[] randomNumbers(int count, long bound) {
    long[] numbers = new long[count];
    int state = 7;
    for (int i = 0; i < count; i++) {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      numbers[i] = Integer.toUnsignedLong(state) % bound;
    }
    return numbers;
  }

  static long longAt(ByteBuffer[] windows, long position) {
    return windows[(int) (position >>> WINDOW_BITS)].getLong((int) (position & (WINDOW - 1)));
  }

  static long lowerBound(ByteBuffer[] windows, long records, long stride, long key) {
    long low = 0, high = records;
    while (low < high) {
      long middle = (low + high) >>> 1;
      if (longAt(windows, middle * stride) < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  static String run(String work, Path path, FileChannel channel, long size, int count) throws Exception {
    var field = sun.misc.Unsafe.class.getDeclaredField("theUnsafe");
    field.setAccessible(true);
    var unsafe = (sun.misc.Unsafe) field.get(null);
    boolean reads = work.startsWith("read"), searches = work.equals("search");
    ByteBuffer[] windows = reads || searches ? windows(path, channel) : null;
    long[] numbers = randomNumbers(count, reads ? channel.size() / size : size);
    // For a search, the size is the number of records.
    long stride = searches ? channel.size() / size : 0;
    if (searches) Arrays.setAll(numbers, i -> longAt(windows, numbers[i] * stride));
    byte[] page = new byte[4096];
    long sum = 0, start = System.nanoTime();
    switch (work) {
      case "map", "allocate" -> {
        for (int i = 0; i < count; i++) {
          ByteBuffer buffer = work.equals("map") ? channel.map(FileChannel.MapMode.READ_ONLY, 0, size) : ByteBuffer.allocateDirect((int) size);
          sum += buffer.get(0);
          unsafe.invokeCleaner(buffer);
        }
      }
      case "readValues" -> {
        for (long n : numbers) sum += (long) Double.longBitsToDouble(longAt(windows, n * 8));
      }
      case "readPages" -> {
        for (long n : numbers) {
          windows[(int) (n * size >>> WINDOW_BITS)].get((int) (n * size & (WINDOW - 1)), page);
          sum += page[1] & 0xff;
        }
      }
      case "search" -> {
        for (long key : numbers) sum += lowerBound(windows, size, stride, key);
        return (System.nanoTime() - start) / (double) count + " " + sum / count;
      }
      case "transfer" -> {
        Path copy = Path.of(path + ".copy");
        try (FileChannel target = FileChannel.open(copy, CREATE_NEW, WRITE)) {
          while (sum < size) sum += channel.transferTo(sum, size - sum, target);
        }
        String answer = size * 1e3 / (System.nanoTime() - start) + " " + Files.size(copy);
        Files.delete(copy);
        return answer;
      }
      default -> throw new IllegalArgumentException(work);
    }
    return (System.nanoTime() - start) / (double) count + " " + sum;
  }

  public static void main(String[] args) throws Exception {
    for (Scanner in = new Scanner(System.in); in.hasNext(); ) {
      String work = in.next();
      Path path = Path.of(in.next());
      try (FileChannel channel = FileChannel.open(path)) {
        System.out.println(run(work, path, channel, in.nextLong(), in.nextInt()));
      }
    }
  }
}
