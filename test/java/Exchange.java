import static java.nio.file.StandardOpenOption.*;

import java.nio.channels.FileChannel;
import java.nio.file.Path;

/** Through a mapping at a position: prints a long, an int and a double, and writes three others behind them. */
public class Exchange {
  public static void main(String[] args) throws Exception {
    try (FileChannel channel = FileChannel.open(Path.of(args[0]), READ, WRITE)) {
      var mapping = channel.map(FileChannel.MapMode.READ_WRITE, Long.parseLong(args[1]), 40);
      System.out.println(mapping.getLong() + " " + mapping.getInt() + " " + mapping.getDouble() + " " + channel.tryLock());
      mapping.putLong(Long.MIN_VALUE + 1).putInt(-7).putDouble(Math.PI);
      mapping.force();
    }
  }
}
